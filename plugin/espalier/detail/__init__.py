"""Detailed routing on tracks, after Chen's Dr. CU."""
