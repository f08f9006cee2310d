"""Layer assignment."""
