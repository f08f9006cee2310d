"""Clock trees on plain arrays: sinks in, a `Tree` out, whose first points are the sinks in the order given."""

from typing import TYPE_CHECKING

from espalier.core.exports import lazy_exports

if TYPE_CHECKING:
    from espalier.analysis.temperature import TemperatureMap as TemperatureMap
    from espalier.analysis.temperature import solve_temperature as solve_temperature
    from espalier.clock.bounded import bounded_skew as bounded_skew
    from espalier.clock.embedding import dme as dme
    from espalier.clock.matching import clock1 as clock1
    from espalier.clock.matching import clock2 as clock2
    from espalier.clock.schedule import schedule_skew as schedule_skew
    from espalier.clock.thermal import hot_delays as hot_delays
    from espalier.clock.thermal import taco as taco
    from espalier.clock.topology import TOPOLOGIES as TOPOLOGIES
    from espalier.clock.topology import build_topology as build_topology
    from espalier.clock.zero_skew import dim_sum as dim_sum
    from espalier.clock.zero_skew import greedy_dme as greedy_dme
    from espalier.clock.zero_skew import mmm as mmm
    from espalier.clock.zero_skew import optimal_dim_sum as optimal_dim_sum
    from espalier.clock.zero_skew import planar_dme as planar_dme

__all__, __getattr__, __dir__ = lazy_exports(globals())
