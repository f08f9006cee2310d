"""Timing repair: sizes, buffers, pin swaps and places for setup and area, then delay cells for hold."""
