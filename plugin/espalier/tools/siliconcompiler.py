"""The one line that switches Espalier on in SiliconCompiler."""

import sys
from typing import Any

from espalier.core.errors import InputError
from espalier.core.resources import resource
from espalier.tools.job_keys import VARIABLES

_HOOKED = ("clock_tree_synthesis", "repair_timing", "global_route", "post_route_repair_timing", "antenna_repair")
_GUIDED = ("detailed_route", "detailed_route_antenna_repair")


def switch_on(
    project: Any,
    *,
    steps: str = "",
    cts_args: str = "",
    repair_args: str = "",
    route_args: str = "",
    detail_args: str = "",
) -> None:
    """Have Espalier build the clock tree, repair timing and make the global routes of a project, once its flow is set.

    The keywords are the hook's variables: `steps` is `ESPALIER_STEPS`, `cts_args` is `ESPALIER_CTS_ARGS`, and so on.
    """
    known = project.getkeys("tool", "openroad", "task") if "openroad" in project.getkeys("tool") else ()
    if not set(known) & {*_HOOKED, *_GUIDED}:
        raise InputError("The project has no OpenROAD task for CTS or routing. Load its target or flow first.", 647)
    settings = {"steps": steps, "cts_args": cts_args, "route_args": route_args}
    settings |= {"espalier_repair_args": repair_args, "espalier_detail_args": detail_args}
    environment = {VARIABLES[name]: text for name, text in settings.items() if text}
    hook = "flows/siliconcompiler/prescript.tcl"
    for_wires = hook if "detail" in steps.lower() else "tcl/espalier.tcl"
    scripts = dict.fromkeys(_HOOKED, hook) | dict.fromkeys(_GUIDED, for_wires)
    for name in scripts.keys() & set(known):
        task = project.get("tool", "openroad", "task", name, field="schema")
        if (script := str(resource(scripts[name]))) not in task.get("prescript"):
            task.add("prescript", script)
        for variable, text in {**environment, "ESPALIER_PYTHON": sys.executable}.items():
            task.set("env", variable, text)
