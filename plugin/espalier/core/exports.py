"""A package's public names, each of which loads its module on first use."""

import ast
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any


def lazy_exports(package: dict[str, Any]) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """`__all__`, `__getattr__` and `__dir__` for the package with these globals.

    The names are those that it imports as `name as name` under `TYPE_CHECKING`, so they are listed once for both
    Python and type checkers. No module of the package may share one of them, which it would hide.
    """
    source = ast.parse(Path(package["__file__"]).read_bytes())
    imports = [node for node in ast.walk(source) if isinstance(node, ast.ImportFrom)]
    homes = {alias.name: str(node.module) for node in imports for alias in node.names if alias.asname}

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        package[name] = getattr(importlib.import_module(homes[name]), name)
        return package[name]

    return sorted(homes), load, lambda: sorted(homes)
