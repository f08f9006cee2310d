"""`espalier sweep`: the stand-alone flow over many settings and designs, here or on a Ray cluster."""
