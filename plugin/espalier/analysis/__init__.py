"""Delay, slew, timing and temperature."""
