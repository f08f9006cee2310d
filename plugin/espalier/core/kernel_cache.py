"""Compiled kernels on disk, found by their source and not by where or when it was installed."""

import ast
import contextlib
import functools
import hashlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba.core import caching

from espalier.core.cache import cache_dir

_PACKAGE = Path(__file__).parents[1]
BUNDLED = _PACKAGE / "kernels"  # only in what `espalier bundle` writes
_IMPORT = re.compile(rb"(?:^|[:;])[ \t]*((?:from[ \t]+[\w.]+[ \t]+)?import[ \t]+(?:\([^)]*\)|.*))", re.MULTILINE)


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
    _locator_classes: list[Any] = [_Locator]  # noqa: RUF012


class _BundledLocator(_Locator):
    def get_cache_path(self) -> str:
        return str(BUNDLED / self.get_source_stamp())


class _BundledStorage(caching.CompileResultCacheImpl):
    _locator_classes: list[Any] = [_BundledLocator]  # noqa: RUF012


class _BundledCache(caching.FunctionCache):
    _impl_class = _BundledStorage


class KernelCache(caching.FunctionCache):
    """Numba's cache, but a kernel that cannot be loaded or saved is only compiled again."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        if BUNDLED.is_dir():
            with contextlib.suppress(Exception):
                if (compiled := _BundledCache(self._py_func).load_overload(signature, context)) is not None:
                    return compiled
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
    imported = [path for name in _imported(_imports_of(source), module) if (path := _file(name))]
    return hashlib.sha256(source).digest(), list(dict.fromkeys(imported))


def _imports_of(source: bytes) -> ast.AST:
    """The import statements alone, since parsing every module whole would add a third to the engine's start."""
    try:
        return ast.parse(b"\n".join(_IMPORT.findall(source)))
    except SyntaxError:  # prose that reads like one, or one that goes on in the next line
        return ast.parse(source)


def _imported(tree: ast.AST, module: Path) -> Iterator[Path]:
    """Where each module that is imported anywhere in the tree would lie, less its suffix."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (_PACKAGE.parent.joinpath(*alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = module.parents[node.level - 1] if node.level else _PACKAGE.parent
            origin = start.joinpath(*(node.module or "").split("."))
            yield from (origin / alias.name if _file(origin / alias.name) else origin for alias in node.names)


@functools.cache
def _file(name: Path) -> Path | None:
    if not name.is_relative_to(_PACKAGE):
        return None
    return next((path for path in (name / "__init__.py", name.with_suffix(".py")) if path.is_file()), None)
