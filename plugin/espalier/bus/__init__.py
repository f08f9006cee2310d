"""Buses as buses: Streak on the g-cell grid, and MARCH on tracks."""
