"""What the hook makes of the options of OpenROAD's own commands."""

import contextlib
import re
from collections.abc import Sequence
from typing import Any

from espalier.core.errors import InputError
from espalier.core.options import Option, parse_words, validate
from espalier.engine.commands import Command
from espalier.host.link import control, tcl_list
from espalier.host.link.connection import Host

_VALUES = {
    "clock_tree_synthesis": """apply_ndr branching_point_buffers_distance buf_list clk_nets clock_buffer_footprint
        clock_buffer_string clustering_exponent clustering_unbalance_ratio delay_buffer_derate distance_between_buffers
        library macro_clustering_max_diameter macro_clustering_size num_static_layers root_buf
        sink_buffer_max_cap_derate sink_clustering_buffer sink_clustering_levels sink_clustering_max_diameter
        sink_clustering_size skip_nets tree_buf wire_unit""",
    "global_route": """congestion_iterations congestion_report_file congestion_report_iter_step critical_nets_percentage
        grid_origin guide_file res_aware_nets_percentage skip_large_fanout_nets snapshot_batched_width""",
    "detailed_route": """cloud_size drc_report_iter_step min_access_points or_k or_seed output_cmap
        output_guide_coverage output_maze remote_port shared_volume verbose""",
    "repair_timing": "libraries max_iterations max_repairs_per_pass slack_margin",
}
_FLAGS = {
    "clock_tree_synthesis": """balance_levels dont_use_dummy_load no_insertion_delay no_obstruction_aware
        obstruction_aware post_cts_disable repair_clock_nets sink_clustering_enable""",
    "global_route": "allow_congestion end_incremental infinite_cap resistance_aware start_incremental use_cugr verbose",
    "detailed_route": "clean_patches disable_via_gen distributed no_pin_access save_guide_updates",
    "repair_timing": "skip_crit_vt_swap skip_gate_cloning skip_last_gasp",
}
# Settings that the hook passes as options, and the commands that make them.
_SETTINGS = {
    "slew_steps": "configure_cts_characterization -slew_steps",
    "cap_steps": "configure_cts_characterization -cap_steps",
    "random": "set_global_routing_random",
}
# Stock flags that are obsolete, or that ask for what Espalier always does. Flows pass most of them unasked.
NEEDLESS = {"balance_levels", "obstruction_aware", "post_cts_disable", "congestion_report_iter_step"}
NEEDLESS |= {"dont_use_dummy_load", "repair_clock_nets", "sink_clustering_enable", "resistance_aware"}
NEEDLESS |= {"skip_crit_vt_swap", "skip_gate_cloning", "skip_last_gasp", "slack_margin"}
NEEDLESS |= {"verbose", "output_maze", "drc_report_iter_step", "clean_patches", "disable_via_gen", "no_pin_access"}
# Options that choose buffers by a part of this attribute of theirs.
BUFFER_PATTERNS = {"clock_buffer_string": "name", "clock_buffer_footprint": "footprint"}
# Stock flags that ours can express.
EQUIVALENTS = {"infinite_cap": {"allow_congestion": True, "congestion_iterations": 0}}


def stock_options(stock: str) -> list[Option]:
    """Every option that the stock command has had, in the versions that we know."""
    values = [Option(name, "text", "") for name in _VALUES[stock].split()]
    return values + [Option(name, "flag", "") for name in _FLAGS[stock].split()]


def translate(
    host: Host,
    stock: str,
    commands: Sequence[Command],
    words: Sequence[str],
    variable: str = "",
    extra: Sequence[str] = (),
    settings: Sequence[str] = (),
) -> tuple[list[dict[str, Any]], list[str]]:
    """Each command's options, and the stock ones that nothing will act on.

    The `words` given to the stock command win over its `settings`, and the `extra` ones in `variable` over both.
    A stock option goes to every command that declares its name.
    """
    ours = {option.name for command in commands for option in command.options}
    known = list(_known_options(host, stock, commands, words).values())
    names = {option.name for option in known}
    others = [Option(word[1:], "text", "") for word in settings[::2] if word[1:] not in names]
    sources = [parse_words(known + others, settings, tcl_list.split), parse_words(known, words, tcl_list.split)]
    if stock == "repair_timing":
        sources[1] = _margins_in_ps(host, sources[1])
    try:
        sources.append(added := parse_words(known, extra, tcl_list.split))
    except InputError as error:
        raise InputError(f"{variable}: {error}", error.number) from None
    given = {name: value for source in sources for name, value in source.items()}
    if "skip_nets" in given:  # as in the stock step, they add up
        given["skip_nets"] = list(dict.fromkeys(net for source in sources for net in source.get("skip_nets", ())))
    stock_ran = all(command.name != stock for command in commands)
    patterns = {name: given[name] for name in BUFFER_PATTERNS if name in given and name not in ours}
    served = {*ours, *patterns, *EQUIVALENTS, *NEEDLESS}
    ignored = [_SETTINGS.get(name, f"-{name}") for name in (added if stock_ran else given) if name not in served]
    if patterns and not given.get("buf_list"):
        given["buf_list"] = _buffers_matching(host, patterns)
    for name in EQUIVALENTS.keys() & given.keys():
        given |= EQUIVALENTS[name]
    return [
        validate(command.options, {option.name: given.get(option.name) for option in command.options}, "-")
        for command in commands
    ], ignored


def words_for_stock(
    host: Host, stock: str, commands: Sequence[Command], words: Sequence[str], extra: Sequence[str]
) -> tuple[list[object], list[str]]:
    """Those of `words` that this OpenROAD's stock command takes, and the options that it must go without."""
    known = list(_known_options(host, stock, commands, words).values())
    taken = set(re.findall(r"(?<![\w-])-(\w+)", control.stock_usage(host, stock)))
    given = parse_words(known, words, tcl_list.split)
    kept: list[object] = []
    for name, value in given.items():
        if name in taken:
            kept += [f"-{name}"] if value is True else [f"-{name}", value]
    lost = [*(name for name in given if name not in taken), *parse_words(known, extra, tcl_list.split)]
    return kept, [f"-{name}" for name in dict.fromkeys(lost)]


def _known_options(host: Host, stock: str, commands: Sequence[Command], words: Sequence[str]) -> dict[str, Option]:
    ours = (option for command in commands for option in command.options)
    return {option.name: option for option in (*_newer_options(host, stock, words), *stock_options(stock), *ours)}


def _newer_options(host: Host, stock: str, words: Sequence[str]) -> list[Option]:
    """Options in `words` that this OpenROAD's own help lists, so that a newer build than we know still works."""
    listed = re.findall(r"\[(-\w+)", control.stock_help(host, stock))
    return [
        Option(word[1:], "flag" if re.match(r"-[a-z]", following) else "text", "")
        for word, following in zip(words, [*words[1:], "-end"], strict=False)
        if word in listed
    ]


def _margins_in_ps(host: Host, given: dict[str, Any]) -> dict[str, Any]:
    """The stock command counts in the user's unit of time, and `-slack_margin` is its old name for either margin."""
    if "slack_margin" in given:
        given["hold_margin" if "hold" in given and "setup" not in given else "setup_margin"] = given["slack_margin"]
    for name in given.keys() & {"setup_margin", "hold_margin"}:
        with contextlib.suppress(ValueError):  # it has a unit, or is for `validate` to refuse
            given[name] = f"{float(given[name]) * control.time_unit(host)} ps"
    return given


def _buffers_matching(host: Host, patterns: dict[str, str]) -> list[str]:
    from espalier.host.sta.liberty import Libraries

    libraries = Libraries(host)
    buffers = [cell for name in libraries.repeaters() if (cell := libraries.cell(name)) and cell.is_buffer]
    for option, pattern in patterns.items():
        buffers = [cell for cell in buffers if pattern.lower() in getattr(cell, BUFFER_PATTERNS[option]).lower()]
        if not buffers:
            raise InputError(f"No buffer matches -{option} {pattern}. Change it, or give -buf_list.", 23)
    return [cell.name for cell in buffers]
