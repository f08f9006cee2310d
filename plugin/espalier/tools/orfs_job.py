"""The job that a design of OpenROAD-flow-scripts describes: its placed database, and the options of its flow."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from espalier.core.errors import InputError
from espalier.core.resources import resource
from espalier.host.link import tcl_list
from espalier.tools.job import STOCK_CTS_ARGS
from espalier.tools.job_keys import VARIABLES, checked
from espalier.tools.orfs import OrfsDesign

# Each variable and its option. Those that end in a space take the variable's value, and the rest are on at 1.
_CTS = {
    "CTS_BUF_DISTANCE": "-distance_between_buffers ",
    "CTS_CLUSTER_SIZE": "-sink_clustering_size ",
    "CTS_CLUSTER_DIAMETER": "-sink_clustering_max_diameter ",
    "CTS_BUF_LIST": "-buf_list ",
    "CTS_LIB_NAME": "-library ",
}
_ROUTE = {"ENABLE_RESISTANCE_AWARE": "-resistance_aware", "GLOBAL_ROUTE_USE_CUGR": "-use_cugr"}
_REPAIR = {
    "SETUP_SLACK_MARGIN": "-setup_margin ",
    "HOLD_SLACK_MARGIN": "-hold_margin ",
    "SETUP_MOVE_SEQUENCE": "-sequence ",
    "TNS_END_PERCENT": "-repair_tns ",
    "SKIP_PIN_SWAP": "-skip_pin_swap",
    "SKIP_GATE_CLONING": "-skip_gate_cloning",
    "SKIP_BUFFER_REMOVAL": "-skip_buffer_removal",
    "SKIP_LAST_GASP": "-skip_last_gasp",
    "SKIP_VT_SWAP": "-skip_vt_swap",
    "MATCH_CELL_FOOTPRINT": "-match_cell_footprint",
}
_DETAIL = {
    "OR_SEED": "-or_seed ",
    "OR_K": "-or_k ",
    "VIA_IN_PIN_MIN_LAYER": "-via_in_pin_bottom_layer ",
    "VIA_IN_PIN_MAX_LAYER": "-via_in_pin_top_layer ",
    "DISABLE_VIA_GEN": "-disable_via_gen",
    "REPAIR_PDN_VIA_LAYER": "-repair_pdn_vias ",
    "DETAILED_ROUTE_END_ITERATION": "-droute_end_iter ",
}


def orfs_job(orfs: OrfsDesign) -> dict[str, Any]:
    """Checked values for `make_job`. Nothing in the flow's folders is written."""
    variables = {name: value for name, value in orfs.variables.items() if value}
    odb, sdc = orfs.stage("place")
    wraps_operators = "SYNTH_WRAPPED_OPERATORS" in variables or "SWAP_ARITH_OPERATORS" in variables
    values = {
        "odb": odb,
        "hierarchical": wraps_operators or variables.get("OPENROAD_HIERARCHICAL") == "1",
        "sdc": sdc,
        **({"corners": orfs.corners} if orfs.corners else {"liberty": orfs.liberty}),
        "signoff_corners": _signoff_corners(orfs),
        "setup": [*orfs.setup, resource("flows/standalone/orfs_setup.tcl")],
        "rcx_rules": orfs.paths("RCX_RULES"),
        "stock_cts_args": variables.get("CTS_ARGS") or [STOCK_CTS_ARGS, _options(variables, _CTS)],
        "stock_route_args": [variables.get("GLOBAL_ROUTE_ARGS", ""), _options(variables, _ROUTE)],
        "repair_args": _options(variables, _REPAIR),
        "detail_args": variables.get("DETAILED_ROUTE_ARGS") or _options(variables, _DETAIL),
        **{key: variables[name] for key, name in VARIABLES.items() if name in variables},
    }
    environment = {name: value for name, value in variables.items() if not name.startswith("ESPALIER_")}
    return checked(values, Path(), variables.get("DESIGN_CONFIG", "ORFS")) | {"environment": environment}


def _signoff_corners(orfs: OrfsDesign) -> dict[str, list[Path]]:
    """Those that ESPALIER_SIGNOFF_CORNERS names, with their libraries given as for the flow's own CORNERS."""
    names = orfs.variables.get("ESPALIER_SIGNOFF_CORNERS", "").split()
    corners = {name: orfs.paths(f"{name.upper()}_LIB_FILES") for name in names}
    for name, files in corners.items():
        if not files:
            raise InputError(f"The sign-off corner {name} has no libraries. Export {name.upper()}_LIB_FILES.", 612)
    return corners


def _options(variables: Mapping[str, str], table: Mapping[str, str]) -> str:
    words = []
    for name, option in table.items():
        if option.endswith(" ") and name in variables:
            words += [option.strip(), variables[name]]
        elif variables.get(name) == "1":
            words.append(option)
    return tcl_list.join(words)
