"""Work that the engine can do while OpenROAD is still reading the design."""

from espalier.core.kernel import kernel


@kernel
def wake_numba() -> int:
    """Numba sets itself up on the first call of any kernel, which takes far longer than loading the next."""
    return 0
