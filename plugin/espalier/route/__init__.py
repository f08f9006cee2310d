"""Global routing on a grid of g-cells."""
