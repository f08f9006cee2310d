"""Read and write OpenROAD's database."""
