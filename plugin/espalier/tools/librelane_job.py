"""How to open a design of LibreLane outside it: as a job for the stand-alone flow, or as a script for a look at it."""

import fnmatch
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from espalier.core.resources import resource
from espalier.host.link import tcl_list
from espalier.tools.job_keys import VARIABLES, checked
from espalier.tools.librelane import LibreLaneRun

_SETUP = "flows/librelane/setup.tcl"
# Each variable and its option. A true variable gives the bare option.
_CTS = {
    "CTS_CLK_BUFFERS": "-buf_list",
    "CTS_ROOT_BUFFER": "-root_buf",
    "CTS_SINK_CLUSTERING_SIZE": "-sink_clustering_size",
    "CTS_SINK_CLUSTERING_MAX_DIAMETER": "-sink_clustering_max_diameter",
    "CTS_SINK_CLUSTERING_ENABLE": "-sink_clustering_enable",
    "CTS_MACRO_CLUSTERING_SIZE": "-macro_clustering_size",
    "CTS_MACRO_CLUSTERING_MAX_DIAMETER": "-macro_clustering_max_diameter",
    "CTS_DISABLE_POST_PROCESSING": "-post_cts_disable",
    "CTS_OBSTRUCTION_AWARE": "-obstruction_aware",
    "CTS_BALANCE_LEVELS": "-balance_levels",
    "CTS_APPLY_NDR": "-apply_ndr",
    "CTS_DISTANCE_BETWEEN_BUFFERS": "-distance_between_buffers",
    "CTS_SINK_BUFFER_MAX_CAP_DERATE_PCT": "-sink_buffer_max_cap_derate",
    "CTS_DELAY_BUFFER_DERATE_PCT": "-delay_buffer_derate",
}
_ROUTE = {"GRT_OVERFLOW_ITERS": "-congestion_iterations", "GRT_ALLOW_CONGESTION": "-allow_congestion"}
_REPAIR = {
    "PL_RESIZER_SETUP_SLACK_MARGIN": "-setup_margin",
    "PL_RESIZER_HOLD_SLACK_MARGIN": "-hold_margin",
    "PL_RESIZER_HOLD_MAX_BUFFER_PCT": "-max_buffer_percent",
    "PL_RESIZER_SETUP_REPAIR_TNS_PCT": "-repair_tns",
    "PL_RESIZER_ALLOW_SETUP_VIOS": "-allow_setup_violations",
}
_DETAIL = {"DRT_OPT_ITERS": "-droute_end_iter"}


def librelane_job(run: LibreLaneRun) -> dict[str, Any]:
    """Checked values for `make_job`. Nothing in the run directory is written."""
    config, state, corners = dict(run.config), run.state("place"), _distinct_corners(run)
    config["CTS_CLK_BUFFERS"] = _buffers(run)
    for name in _CTS:
        if name.endswith("_PCT") and config.get(name):
            config[name] = float(config[name]) / 100
    # Any OpenROAD reads the DEF, but only one as new as LibreLane's reads the ODB. Sites made for pads are in no LEF.
    use_def = state.get("def") and not config.get("PAD_FAKE_SITES")
    values = {
        **({"def": state["def"], "lef": run.lef} if use_def else {"odb": state["odb"]}),
        "sdc": state.get("sdc") or "",
        "corners": {corner: run.liberty(corner) for corner in corners},
        "setup": resource(_SETUP),
        "rcx_rules": run.at_corner(config.get("RCX_RULESETS"), run.default_corner)[:1],
        "stock_cts_args": _options(config, _CTS),
        "stock_route_args": [_options(config, _ROUTE), "-verbose"],
        "repair_args": _options(config, _REPAIR),
        "detail_args": [_options(config, _DETAIL), "-or_seed 42"],
        **{key: config[name] for key, name in VARIABLES.items() if config.get(name)},
    }
    return checked(values, Path(), str(run.folder)) | {"environment": _environment(run, corners)}


def load_script(run: LibreLaneRun, state: Mapping[str, Any], *, from_def: bool) -> str:
    """Tcl that opens a state at the default corner, with its extracted parasitics if it has them."""
    corner = run.default_corner
    lines: list[list[object]] = [["define_corners", corner]]
    lines += [["read_liberty", "-corner", corner, path] for path in run.liberty(corner)]
    if from_def:
        lines += [*(["read_lef", path] for path in run.lef), ["read_def", state["def"]]]
    else:
        lines.append(["read_db", state["odb"]])
    lines += [["read_sdc", state["sdc"]]] if "sdc" in state else []
    lines += [["set", f"::env({name})", value] for name, value in _environment(run, [corner]).items()]
    lines.append(["source", resource(_SETUP)])
    lines += [["read_spef", path] for path in extracted(run, state)]
    return "".join(tcl_list.join(line) + "\n" for line in lines)


def extracted(run: LibreLaneRun, state: Mapping[str, Any]) -> list[Path]:
    """The SPEF of the default corner, if there is one."""
    return run.at_corner(state.get("spef"), run.default_corner)[:1]


def _distinct_corners(run: LibreLaneRun) -> list[str]:
    """The corners of CTS, after the default one if that is among them, without those that repeat an earlier one."""
    corners = run.config.get("CTS_CORNERS") or run.config["STA_CORNERS"]
    distinct: dict[str, str] = {}
    for corner in sorted(corners, key=lambda corner: corner != run.default_corner):
        distinct.setdefault(repr([run.liberty(corner), *_layer_rc(run, corner)]), corner)
    return list(distinct.values())


def _buffers(run: LibreLaneRun) -> list[str]:
    """The stock command takes no wildcards."""
    patterns = run.config.get("CTS_CLK_BUFFERS") or []
    if not any(set(pattern) & set("*?[") for pattern in patterns):
        return list(patterns)
    texts = (path.read_text(errors="replace") for path in run.lef)
    masters = [name for text in texts for name in re.findall(r"(?m)^\s*MACRO\s+(\S+)", text)]
    return list(dict.fromkeys(name for pattern in patterns for name in fnmatch.filter(masters, pattern)))


def _layer_rc(run: LibreLaneRun, corner: str) -> Iterator[tuple[str, str, list[object]]]:
    for variable, option in ("LAYERS_RC", "-layer"), ("VIAS_R", "-via"):
        for layers in run.at_corner(run.config.get(variable), corner)[-1:]:
            for name, rc in layers.items():
                capacitance = ["-capacitance", rc["cap"]] if option == "-layer" else []
                yield option, name, ["-resistance", rc["res"], *capacitance]


def _environment(run: LibreLaneRun, corners: Sequence[str]) -> dict[str, str]:
    config = {name: value for name, value in run.config.items() if value is not None}
    settings = {
        "lowest": config["RT_MIN_LAYER"],
        "highest": config["RT_MAX_LAYER"],
        "clock_lowest": config.get("RT_CLOCK_MIN_LAYER", config["RT_MIN_LAYER"]),
        "clock_highest": config.get("RT_CLOCK_MAX_LAYER", config["RT_MAX_LAYER"]),
        "adjustment": config.get("GRT_ADJUSTMENT", 0.3),
        "layer_adjustments": config.get("GRT_LAYER_ADJUSTMENTS", []),
        "macro_extension": config.get("GRT_MACRO_EXTENSION", 0),
        "layer_rc": [word for corner in corners for row in _layer_rc(run, corner) for word in (corner, *row)],
        "rc_corners": [corner for corner in corners if run.at_corner(config.get("LAYERS_RC"), corner)],
        "signal_rc_layers": config.get("SIGNAL_WIRE_RC_LAYERS", []),
        "clock_rc_layers": config.get("CLOCK_WIRE_RC_LAYERS", []),
        "dont_use": run.excluded_cells,
        "padding": int(config.get("DPL_CELL_PADDING", 0)) // 2,
        "unpadded": config.get("CELL_PAD_EXCLUDE", []),
    }
    return {"LIBRELANE_SETTINGS": tcl_list.join([word for pair in settings.items() for word in pair])}


def _options(config: Mapping[str, Any], table: Mapping[str, str]) -> str:
    words: list[object] = []
    for name, option in table.items():
        if value := config.get(name):
            words += [option] if value is True else [option, value]
    return tcl_list.join(words)
