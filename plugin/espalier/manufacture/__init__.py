"""Track assignment and wire spreading against random defects, after Cho's TROY."""
