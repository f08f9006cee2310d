"""Streak: the bits of a bus take one shape on the g-cell grid (Liu, chapter 4)."""
