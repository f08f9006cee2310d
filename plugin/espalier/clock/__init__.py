"""Clock trees on plain arrays: sinks in, a `Tree` out, whose first points are the sinks in the order given."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from espalier.analysis.temperature import TemperatureMap as TemperatureMap
    from espalier.analysis.temperature import solve_temperature as solve_temperature
    from espalier.clock.bounded import bounded_skew as bounded_skew
    from espalier.clock.embedding import dme as dme
    from espalier.clock.greedy import greedy_dme as greedy_dme
    from espalier.clock.matching import clock1 as clock1
    from espalier.clock.matching_blocked import clock2 as clock2
    from espalier.clock.means import mmm as mmm
    from espalier.clock.planar import planar_dme as planar_dme
    from espalier.clock.schedule import schedule_skew as schedule_skew
    from espalier.clock.thermal import hot_delays as hot_delays
    from espalier.clock.thermal import taco as taco
    from espalier.clock.topology import TOPOLOGIES as TOPOLOGIES
    from espalier.clock.topology import build_topology as build_topology
    from espalier.clock.zero_skew import dim_sum as dim_sum
    from espalier.clock.zero_skew import optimal_dim_sum as optimal_dim_sum

# A name loads its module on first use. No module may share a name with a function, which it would hide.
_HOMES = {
    "TOPOLOGIES": "clock.topology",
    "TemperatureMap": "analysis.temperature",
    "bounded_skew": "clock.bounded",
    "build_topology": "clock.topology",
    "clock1": "clock.matching",
    "clock2": "clock.matching_blocked",
    "dim_sum": "clock.zero_skew",
    "dme": "clock.embedding",
    "greedy_dme": "clock.greedy",
    "hot_delays": "clock.thermal",
    "mmm": "clock.means",
    "optimal_dim_sum": "clock.zero_skew",
    "planar_dme": "clock.planar",
    "schedule_skew": "clock.schedule",
    "solve_temperature": "analysis.temperature",
    "taco": "clock.thermal",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"espalier.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
