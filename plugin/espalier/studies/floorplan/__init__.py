"""Floorplanning that keeps substrate noise away from analog blocks (Cho, dissertation, section 2.1)."""
