"""The decorator that compiles an inner loop."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba

from espalier.core.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function) -> Function: ...
@overload
def kernel(*, allocates: bool) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, *, allocates: bool = True) -> Any:
    """Compile with Numba on first call, release the GIL, and keep the machine code in the user's cache.

    A kernel that creates and returns no array may say `allocates=False`. It then skips reference counting, which
    otherwise dominates small kernels that take tuples of arrays.
    """
    if function is None:
        return functools.partial(kernel, allocates=allocates)
    compiled: Any = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=allocates)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)
