"""The options of `clock_tree_synthesis`."""

from espalier.clock.topology import TOPOLOGIES
from espalier.core.options import Option

_FASTEST_GATE = 5.0  # ps: no cell of any process has a shorter delay or slew, so a smaller number was meant in ns

OPTIONS = (
    Option(
        "objective",
        "text",
        "`timing` clocks each register when its slack is best served; `skew` clocks them all together.",
        default="timing",
        choices=("timing", "skew"),
    ),
    Option(
        "topology", "text", "How each level's pins are first grouped.", default="dim_sum", choices=tuple(TOPOLOGIES)
    ),
    Option("effort", "float", "Scales the time spent improving the tree.", default=1.0, minimum=0.0, maximum=100.0),
    Option("max_skew", "float", "The most that `timing` may put between two registers.", minimum=0.0, unit="ps"),
    Option(
        "max_latency",
        "float",
        "The latest that a register may be clocked, from the clock's source.",
        minimum=0.0,
        unit="ps",
        doubtful=_FASTEST_GATE,
    ),
    Option(
        "exclude_pins", "names", "Clock pins or cells, as names or patterns, that get the clock but are not balanced."
    ),
    Option(
        "skew_groups",
        "names",
        "Groups of clock pins or cells, each a list of names or patterns, whose members are clocked together.",
    ),
    Option(
        "hold_margin",
        "float",
        "Hold slack that skew may not use, kept for corners that are not loaded. By default 0.3 of a buffer's delay.",
        minimum=0.0,
        unit="ps",
    ),
    Option(
        "max_slew",
        "float",
        "The slew to build for at registers. By default it follows from the library's speed.",
        minimum=0.0,
        unit="ps",
        doubtful=_FASTEST_GATE,
    ),
    Option(
        "max_transition",
        "float",
        "A hard limit on the slew of every clock net, beside those of the libraries and the SDC.",
        minimum=0.0,
        unit="ps",
        doubtful=_FASTEST_GATE,
    ),
    Option(
        "max_capacitance",
        "float",
        "A hard limit on the load of every clock net, beside those of the libraries and the SDC.",
        minimum=0.0,
        unit="fF",
    ),
    Option("buf_list", "names", "The buffers to use, as names or patterns. By default all that are not dont-use."),
    Option("root_buf", "names", "Each clock source drives one of these buffers, and nothing else."),
    Option("library", "text", "Take buffers from this Liberty library alone."),
    Option("clk_nets", "names", "Build trees only on these nets and the branches below them."),
    Option("skip_nets", "names", "Leave these nets as they are."),
    Option("sink_clustering_size", "int", "The most registers on one buffer.", minimum=1),
    Option(
        "sink_clustering_max_diameter",
        "float",
        "The largest half-perimeter round the registers of one buffer.",
        minimum=0.0,
        unit="um",
    ),
    Option("macro_clustering_size", "int", "The most macros on one buffer.", minimum=1),
    Option(
        "macro_clustering_max_diameter",
        "float",
        "The largest half-perimeter round the macro pins of one buffer.",
        minimum=0.0,
        unit="um",
    ),
    Option("distance_between_buffers", "float", "The longest wire from a driver to a pin.", minimum=0.0, unit="um"),
    Option("no_insertion_delay", "flag", "Balance macros at their pins, ignoring the clock's delay inside them."),
    Option(
        "apply_ndr",
        "text",
        "Which trunk nets get double spacing: those at the sources, the upper half, or all.",
        default="none",
        choices=("none", "root_only", "half", "full"),
    ),
    Option("temperature_map", "path", "Lower the worse of the skews with uniform wires and with this map's (TACO)."),
    Option("thermal", "flag", "Likewise, with a map solved from the cells' power."),
)
