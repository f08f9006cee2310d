"""Trees of least wire."""
