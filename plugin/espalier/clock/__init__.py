"""Clock trees on plain arrays: sinks in, a `Tree` out. A function's module is loaded when it is first used."""

from importlib import import_module
from typing import Any

_HOMES = {
    "TOPOLOGIES": "clock.topology",
    "build_topology": "clock.topology",
    "dme": "clock.embedding",
    "schedule_skew": "clock.schedule",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"espalier.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
