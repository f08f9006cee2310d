"""Buses as buses: Streak on the g-cell grid, and MARCH on tracks. The names here work on plain arrays."""

from typing import TYPE_CHECKING

from espalier.core.exports import lazy_exports

if TYPE_CHECKING:
    from espalier.bus.library import RoutedGroup as RoutedGroup
    from espalier.bus.library import route_groups as route_groups

__all__, __getattr__, __dir__ = lazy_exports(globals())
