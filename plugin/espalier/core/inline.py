"""The decorator for a subroutine that must cost no call."""

from typing import Any

from espalier.core.kernel import Function
from espalier.core.subroutine import subroutine


def inline(function: Function) -> Function:
    """A subroutine that is copied into each caller. A call would copy every array of the tuples that it is given."""
    compiled: Any = subroutine(function)
    if compiled is not function:
        compiled.targetoptions["forceinline"] = True
    return compiled
