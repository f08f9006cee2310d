"""Compiled kernels on disk, found by their source and not by where or when it was installed."""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching

from espalier.core.cache import cache_dir

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from espalier\.([\w.]+) import", re.MULTILINE)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._code = function.__code__

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(cache_dir() / "kernels" / self.get_source_stamp())

    def get_source_stamp(self) -> str:
        return _fingerprint(Path(self._code.co_filename))

    def get_disambiguator(self) -> str:
        return str(self._code.co_firstlineno)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class KernelCache(caching.FunctionCache):
    """Numba's cache, but a kernel that cannot be loaded or saved is only compiled again."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):  # it reads the index first
            super().save_overload(signature, compiled)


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
