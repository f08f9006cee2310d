"""The chip as plain data."""
