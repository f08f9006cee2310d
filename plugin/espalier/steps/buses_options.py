"""The options of `espalier::route_buses`."""

from espalier.core.options import Option
from espalier.steps.route_options import SHARED

OPTIONS = (
    Option("buses", "names", "Patterns such as data[*], of nets, ports or macro pins. With none, buses are found"),
    Option("min_bits", "int", "The fewest bits of a bus that is found", 8, minimum=2),
    Option("router", "text", "What routes a bus", "auto", choices=("auto", "streak", "march")),
    Option("selection", "text", "How Streak chooses among shapes", "greedy", choices=("greedy", "ilp")),
    Option(
        "length_tolerance",
        "float",
        "The share by which Streak lets a bit be shorter than its longest peer. If not given, buses between macros "
        "and ports are matched as far as 2% more wire allows, and others not at all",
        minimum=0,
        maximum=1,
    ),
    Option(
        "restore", "flag", "Route no bus, but put back those that the design has and move other nets out of the way"
    ),
    *SHARED,
)
