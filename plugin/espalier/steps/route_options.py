"""The options that the three routing steps share."""

from espalier.core.options import Option

SHARED = (
    Option("guide_file", "path", "Also write the route guides to this file"),
    Option("congestion_report_file", "path", "Write the edges that overflow to this file, for the DRC viewer"),
    Option("allow_congestion", "flag", "Keep routes that overflow, with a warning"),
    Option("verbose", "flag", "Log progress and the use of each layer"),
    Option("timing_weight", "float", "How much wire a shorter clock period is worth; 0 ignores timing", 1.0, minimum=0),
    Option("via_cost", "float", "The cost of a via", 0.6, minimum=0, maximum=3, unit="g-cells of wire"),
)
