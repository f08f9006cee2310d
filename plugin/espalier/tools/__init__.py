"""Whole jobs built on the steps."""
