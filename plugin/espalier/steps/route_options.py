"""The options that the routing steps share with each other and with `espalier route`."""

from espalier.core.options import Option

SEARCH = (
    Option("method", "text", "How nets are first laid", "patterns", choices=("patterns", "boxrouter")),
    Option(
        "effort", "int", "Above 1, negotiate more gently, and time the routes and try again", 1, minimum=1, maximum=20
    ),
    Option("congestion_iterations", "int", "The most rounds of negotiation against overflow", 50, minimum=0),
    Option("wire_density", "flag", "Keep wires away from critical nets and dense metal, for coupling and polishing"),
)
SHARED = (
    Option("guide_file", "path", "Also write the route guides to this file"),
    Option("congestion_report_file", "path", "Write the edges that overflow to this file, for the DRC viewer"),
    Option("allow_congestion", "flag", "Keep routes that overflow, with a warning"),
    Option("verbose", "flag", "Log progress and the use of each layer"),
    Option("timing_weight", "float", "How much wire a shorter clock period is worth; 0 ignores timing", 1.0, minimum=0),
    Option("via_cost", "float", "The cost of a via", 0.6, minimum=0, maximum=3, unit="g-cells of wire"),
)
