"""The decorator that compiles an inner loop."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba

from espalier.core.cache import cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from espalier\.([\w.]+) import", re.MULTILINE)


@overload
def kernel(function: Function) -> Function: ...
@overload
def kernel(*, allocates: bool) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, *, allocates: bool = True) -> Any:
    """Compile with Numba on first call, release the GIL, and keep the machine code in the user's cache.

    A kernel that creates and returns no array may say `allocates=False`. It then skips reference counting, which
    otherwise dominates small kernels that take tuples of arrays.

    Import another module's kernels and constants as `from espalier.package.module import name`: that is how the
    cache learns of an edit to them.
    """
    if function is None:
        return functools.partial(kernel, allocates=allocates)
    compile_lazily = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=allocates)
    config: Any = numba.config
    usual = config.CACHE_DIR
    config.CACHE_DIR = str(cache_dir() / "kernels" / _fingerprint(Path(function.__code__.co_filename)))
    try:
        return cast(Function, compile_lazily(function))
    finally:
        config.CACHE_DIR = usual


@functools.cache
def _fingerprint(module: Path) -> str:
    """A hash of a module and all that it imports from this package, since Numba watches the one file alone."""
    modules = [module]
    for path in modules:
        modules += [imported for imported in _scan(path)[1] if imported not in modules]
    return hashlib.sha256(b"".join(_scan(path)[0] for path in modules)).hexdigest()[:16]


@functools.cache
def _scan(module: Path) -> tuple[bytes, list[Path]]:
    source = module.read_bytes()
    imported = [_PACKAGE.joinpath(*name.decode().split(".")).with_suffix(".py") for name in _IMPORT.findall(source)]
    return hashlib.sha256(source).digest(), [path for path in imported if path.exists()]
