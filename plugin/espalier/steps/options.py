"""The options of every command, each in a tuple that is named after the command's module."""

from espalier.clock.topology import TOPOLOGIES
from espalier.core.options import Option

_FASTEST_GATE = 5.0  # ps: no cell of any process has a shorter delay or slew, so a smaller number was meant in ns
LOGGED_REGISTERS = 50  # a screenful

CLOCK_TREE = (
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
        implausible=_FASTEST_GATE,
    ),
    Option(
        "exclude_pins", "names", "Clock pins or cells, as names or patterns, that get the clock but are not balanced."
    ),
    Option(
        "skew_groups",
        "names",
        "Groups of clock pins or cells, each a list of names or patterns, whose members are clocked together.",
    ),
    Option("keep_clock_gates", "flag", "Resize clock gates, but do not move, clone or merge them."),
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
        implausible=_FASTEST_GATE,
    ),
    Option(
        "max_transition",
        "float",
        "A hard limit on the slew of every clock net, beside those of the libraries and the SDC.",
        minimum=0.0,
        unit="ps",
        implausible=_FASTEST_GATE,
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

SEARCH = (  # `espalier route` takes these too
    Option("method", "text", "How nets are first laid", "patterns", choices=("patterns", "boxrouter")),
    Option(
        "effort", "int", "Above 1, negotiate more gently, and time the routes and try again", 1, minimum=1, maximum=20
    ),
    Option("congestion_iterations", "int", "The most rounds of negotiation against overflow", 50, minimum=0),
    Option("wire_density", "flag", "Keep wires away from critical nets and dense metal, for coupling and polishing"),
)
ROUTING = (
    Option("guide_file", "path", "Also write the route guides to this file"),
    Option("congestion_report_file", "path", "Write the edges that overflow to this file, for the DRC viewer"),
    Option("allow_congestion", "flag", "Keep routes that overflow, with a warning"),
    Option("verbose", "flag", "Log progress and the use of each layer"),
    Option("timing_weight", "float", "How much wire a shorter clock period is worth; 0 ignores timing", 1.0, minimum=0),
    Option("via_cost", "float", "The cost of a via", 0.6, minimum=0, maximum=3, unit="g-cells of wire"),
)

GLOBAL_ROUTE = (
    *ROUTING,
    *SEARCH,
    Option("skip_large_fanout_nets", "int", "Leave nets with more pins than this unrouted, from now on", minimum=1),
    Option(
        "congestion_report_iter_step",
        "int",
        "Also write the congestion report after every so many rounds, with the round in its name",
        minimum=0,
    ),
    Option("incremental", "flag", "Route only the nets that OpenROAD has rerouted since Espalier's last routing step"),
    Option("worst_paths", "flag", "Route only the nets of the worst failing paths again, and keep what helps"),
)

BUSES = (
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
    *ROUTING,
)

STEINER_TREES = ROUTING

ASSIGN_LAYERS = (
    Option(
        "objective",
        "text",
        "What to make the least of: vias and slack-weighted delay in every net, vias alone, the delay of the critical "
        "nets (tila), that and slew violations (tila_s), or the delay to their worst sinks (cpla)",
        "slack",
        choices=("slack", "vias", "vias_ilp", "tila", "tila_s", "cpla", "cpla_sdp"),
    ),
    Option(
        "critical_percent",
        "float",
        "The share of the nets that tila, tila_s, cpla and cpla_sdp take as critical. By default 1, or 0.5 for cpla.",
        minimum=0,
        maximum=100,
    ),
    Option(
        "max_slew",
        "float",
        "The limit for tila_s. By default five times the mean delay of a net with its driver.",
        minimum=0.001,
        unit="ps",
    ),
    *ROUTING,
)

REPAIR = (
    Option("setup", "flag", "Repair setup, and give back area. With neither this nor `-hold`, both are repaired."),
    Option("hold", "flag", "Repair hold."),
    Option("setup_margin", "float", "The setup slack to reach.", default=0.0, unit="ps", implausible=0.5),
    Option("hold_margin", "float", "The hold slack to reach.", default=0.0, unit="ps", implausible=0.5),
    Option("allow_setup_violations", "flag", "Repair hold even where that makes setup worse."),
    Option(
        "repair_tns",
        "float",
        "The percentage of the failing endpoints whose own slack counts, beside the worst slack.",
        default=100.0,
        minimum=0,
        maximum=100,
    ),
    Option(
        "max_buffer_percent", "float", "The most hold buffers, per hundred cells.", default=20.0, minimum=0, maximum=100
    ),
    Option("max_utilization", "float", "Add no area past this percentage of the core.", minimum=0, maximum=100),
    Option("effort", "float", "Scales the sweeps of the setup search.", default=1.0, minimum=0.0, maximum=100.0),
    Option("max_passes", "int", "The most sweeps in a round of the setup search.", default=10_000, minimum=0),
    Option("match_cell_footprint", "flag", "Resize a cell only to one with the same `cell_footprint`."),
    Option("skip_pin_swap", "flag", "Swap no inputs."),
    Option("skip_buffering", "flag", "Add no buffers for setup, and move no sinks between buffers."),
    Option("skip_buffer_removal", "flag", "Take out no buffers."),
    Option("skip_size_down", "flag", "Make no cell smaller."),
    Option("skip_clock_moves", "flag", "Move no register's clock pin to another net of its tree."),
    Option("skip_vt_swap", "flag", "Resize a cell only within its own Liberty library."),
    Option("sequence", "text", "The only moves to make, by their stock names. Their order is the search's own."),
    Option("phases", "text", "The hook leaves a call that has this to the stock command."),
    Option("recover_power", "text", "As `-phases`."),
    Option("verbose", "flag", "Log each sweep."),
)

REFINEMENTS = Option(
    "refinements", "int", "Times that every net is routed again for less wire and fewer vias.", 2, minimum=0, maximum=20
)
# These stock options ask for more than clean wires, so only the stock router can honour them.
STOCK_DETAIL_ONLY = (
    "via_in_pin_bottom_layer",
    "via_in_pin_top_layer",
    "via_access_layer",
    "repair_pdn_vias",
    "db_process_node",
    "remote_host",
)
_MASKS = (
    Option("same_mask_spacing", "float", "The least gap between two polygons of one mask", minimum=1e-4, unit="um"),
    Option(
        "stitch_overlap",
        "float",
        "How far the masks overlap at a stitch. By default a third of the spacing",
        minimum=1e-4,
        unit="um",
    ),
    Option("mask_def", "path", "Write the design to this DEF file, with MASK numbers"),
    Option(
        "mask_gds", "path", "Write the masks to this GDS file: each metal's level is a layer, with datatypes 1 and 2"
    ),
    Option("markers", "path", "Write the stitches and the odd cycles to this `.lyrdb` file, for KLayout"),
)
DOUBLE_PATTERN = (Option("double_pattern", "names", "Route these metals so that two masks can print each"), *_MASKS)
LITHO_TABLE = Option("litho_table", "path", "Avoid the shapes that print badly by this table, from `espalier litho`.")
DETAIL = (
    Option(
        "finish",
        "text",
        "When the stock router finishes the wires. `auto` is if violations are left, or a rule is not modelled. With "
        "`instead`, the hook then hands it the whole step.",
        default="auto",
        choices=("auto", "always", "never", "instead"),
    ),
    REFINEMENTS,
    Option(
        "timing_weight",
        "float",
        "How hard critical nets are kept from their neighbours. 0 ignores timing.",
        default=1.0,
        minimum=0,
        maximum=10,
    ),
    LITHO_TABLE,
    Option("output_drc", "path", "Write the violations that are left to this file."),
    Option("droute_end_iter", "int", "The last pass of the stock finish.", minimum=0, maximum=64),
    *DOUBLE_PATTERN,
    *(Option(name, "text", "The hook leaves a call that has this to the stock command.") for name in STOCK_DETAIL_ONLY),
)

REPORT = (
    Option("file", "path", "Write the report to this file instead of the log"),
    Option(
        "registers",
        "int",
        f"List this many registers, those furthest from balance. By default {LOGGED_REGISTERS}, or in a file all",
        minimum=0,
    ),
    Option("csv", "path", "Also write the table of all registers to this file"),
    Option("sdc", "path", "Also write the clock schedule to this file, to be edited and read before another tree"),
)

_OPEN_SHARE = Option(
    "open_share", "float", "The share of defects that are missing metal, and not extra", 0.6, minimum=0, maximum=1
)
_MAP = (
    Option("markers", "path", "Also write a map of each layer to this `.lyrdb` file, for KLayout"),
    Option("window", "float", "About the side of each window of the die", 10.0, minimum=0.1, unit="um"),
)

SPREAD_WIRES = (
    _OPEN_SHARE,
    Option("max_width", "float", "The widest wire, as a multiple of its layer's width", 2.0, minimum=1, maximum=4),
    Option(
        "slack_margin",
        "float",
        "Nets with a slack this near to the worst are not widened, and get more room; 0 ignores timing",
        5.0,
        minimum=0,
        maximum=15,  # the timer is asked for no pins beyond `timing.criticality.CRITICAL_SHARE`
        unit="percent of the period",
    ),
)

REPORT_YIELD = (
    *_MAP,
    _OPEN_SHARE,
    Option(
        "smallest_defect",
        "float",
        "The size from which defects are counted. By default the width of the narrowest wire",
        minimum=0.001,
        maximum=10,
        unit="um",
    ),
    Option("defect_density", "float", "The defects of that size or more on each layer", 0.1, minimum=0, unit="per cm2"),
)

REPORT_DENSITY = (
    *_MAP,
    Option("fill_curve", "names", "Pairs of a wire density and the fill added there. By default {0 0.2 0.2 0}"),
    Option("alpha", "float", "The thickness of copper before polishing, in any unit", 1.0, minimum=0.001),
    Option("beta", "float", "Polishing takes the square of the metal density over this", 4.0, minimum=1),
)

REPORT_MASKS = (Option("layers", "names", "The metals that are each printed with two masks"), *_MASKS)

LITHO_LAYERS = Option("layers", "names", "The metals to simulate. By default the narrowest that are routed")
OPTICS = (
    Option("wavelength", "float", "Of the scanner's light", 193.0, minimum=10, maximum=500, unit="nm"),
    Option("aperture", "float", "The numerical aperture, in water if over 0.95", 0.85, minimum=0.2, maximum=1.35),
    Option("sigma_inner", "float", "The inner radius of the source's ring", 0.72, minimum=0, maximum=1),
    Option("sigma_outer", "float", "Its outer radius", 0.92, minimum=0.2, maximum=1),
    Option("defocus", "float", "At which errors are measured", 100.0, minimum=0, maximum=1000, unit="nm"),
)

REPORT_LITHO = (
    Option("markers", "path", "Also write the hotspots to this `.lyrdb` file, for KLayout"),
    Option("area", "names", "The left, bottom, right and top of the part to simulate. By default the die", unit="um"),
    LITHO_LAYERS,
    *OPTICS,
)

WRITE_RESULT = (Option("file", "path", "The result file, which `espalier view` opens.", default="result.espalier"),)
