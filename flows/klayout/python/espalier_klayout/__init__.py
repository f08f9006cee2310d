"""The Espalier menu. KLayout's own Python may be 3.9 and has no NumPy, so the `espalier` command does the work."""
