"""The only code that knows OpenROAD."""
