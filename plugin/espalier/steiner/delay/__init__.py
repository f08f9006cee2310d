"""Trees built, sized or looped by their Elmore delay."""
