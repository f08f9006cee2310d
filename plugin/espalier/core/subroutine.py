"""The decorator for a kernel that only other kernels call."""

from typing import Any, cast

import numba
from numba import types

from espalier.core.kernel import Function


def subroutine(function: Function) -> Function:
    """Compile as part of each kernel that calls it. It must allocate nothing, and Python must not call it.

    Where the arguments are tuples of many arrays, this halves the time to compile: there is no wrapper to unpack them,
    and every kind of integer, literal or not, shares one version.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled: Any = numba.njit(error_model="numpy", **options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda arguments, keywords: resolve(tuple(map(_widened, arguments)), keywords)
    return cast(Function, compiled)


def _widened(kind: types.Type) -> types.Type:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)
