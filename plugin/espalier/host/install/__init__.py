"""Find or provide an OpenROAD."""
