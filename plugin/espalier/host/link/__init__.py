"""Evaluate Tcl in OpenROAD, and record it."""
