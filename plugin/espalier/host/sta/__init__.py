"""Ask OpenROAD's timer."""
