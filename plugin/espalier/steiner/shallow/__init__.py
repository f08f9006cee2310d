"""Trees that trade wire against path length."""
