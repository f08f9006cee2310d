"""A build folder of SiliconCompiler, as a job for the stand-alone flow or as a script for a look at it."""

import os
import re
import tempfile
from pathlib import Path
from typing import Any

from espalier.core.errors import HostError, InputError
from espalier.core.resources import resource
from espalier.host import flow
from espalier.host.link import tcl_list
from espalier.host.link.session import open_openroad
from espalier.tools.job_keys import checked

_MANIFEST = "sc_manifest.tcl"
_NODE = "SILICONCOMPILER_NODE"
_SETUP = "flows/siliconcompiler/setup.tcl"
_NUMBER = 648
# The task that ends each stage. The names are those of ORFS's stages.
_STAGES = {
    "place": "detailed_placement",
    "cts": "clock_tree_synthesis",
    "grt": "global_route",
    "route": "detailed_route",
    "final": "write_data",
}
# Each variable's option and default. Espalier is given only those that differ, as in flows/siliconcompiler.
_CTS = {
    "cts_cluster_size": ("-sink_clustering_size", 30),
    "cts_cluster_diameter": ("-sink_clustering_max_diameter", 100),
    "cts_distance_between_buffers": ("-distance_between_buffers", 100),
}


def is_siliconcompiler(path: Path) -> bool:
    """Whether `path` is a build folder, or that of a design, a job, a step or a node in one."""
    return bool(_nodes(path))


def siliconcompiler_job(path: Path, openroad: str | None) -> dict[str, Any]:
    """Checked values for `make_job`: the design that entered CTS. Nothing in the build folder is written."""
    node = _node(path, "cts")
    facts, (placed, sdc) = _facts(node, openroad), _design(node / "inputs")
    values, buffers = tcl_list.pairs(facts["cts"]), tcl_list.split(facts["buffers"])
    words: list[object] = [
        "-sink_clustering_enable",
        "-repair_clock_nets",
        *(["-buf_list", buffers] if buffers else []),
    ]
    for name, (option, default) in _CTS.items():
        words += [option, values[name]] if float(values.get(name, default)) != default else []
    job = {
        **({"odb": placed} if ".odb" in placed.suffixes else {"def": placed, "lef": tcl_list.split(facts["lef"])}),
        "sdc": sdc or "",
        "corners": _corners(facts),
        "setup": resource(_SETUP),
        "rcx_rules": tcl_list.split(facts["rcx_rules"])[:1],
        "stock_cts_args": tcl_list.join(words),
    }
    return checked(job, node, str(node)) | {"environment": {_NODE: str(node)}}


def load_script(path: Path, stage: str | None, openroad: str | None) -> tuple[str, Path]:
    """Tcl that opens the result of a stage, by default the last that was run; and the file of that result."""
    node = _node(path, stage)
    corners, (design, sdc) = _corners(_facts(node, openroad)), _design(node / "outputs")
    lines: list[list[object]] = [["define_corners", *corners]]
    lines += [["read_liberty", "-corner", corner, file] for corner, files in corners.items() for file in files]
    lines += [["read_db", design], *([["read_sdc", sdc]] if sdc else [])]
    lines += [["set", f"::env({_NODE})", node], ["source", resource(_SETUP)]]
    return "".join(tcl_list.join(line) + "\n" for line in lines), design


def _nodes(path: Path) -> list[Path]:
    """The folders of OpenROAD's nodes, which lie at BUILD/DESIGN/JOB/STEP/INDEX."""
    for depth in range(5):
        manifests = path.resolve().glob("*/" * depth + _MANIFEST) if path.is_dir() else ()
        if nodes := [file.parent for file in sorted(manifests) if _setting(file.parent, "sc_tool") == "openroad"]:
            return nodes
    return []


def _setting(node: Path, name: str) -> str:
    found = re.search(rf'^set {name} "?([^"\n]*)', (node / _MANIFEST).read_text(errors="replace"), re.MULTILINE)
    return found[1] if found else ""


def _node(path: Path, stage: str | None) -> Path:
    nodes = _nodes(path)
    if len(jobs := sorted({node.parents[1] for node in nodes})) > 1:
        raise InputError(f"{path} holds {len(jobs)} jobs of SiliconCompiler. Give one, such as {jobs[-1]}.", _NUMBER)
    finished = [node for node in nodes if any((node / "outputs").glob("*.odb*"))]
    if not (chosen := [node for node in finished if not stage or _setting(node, "sc_task") == _STAGES[stage]]):
        what = f"the task {_STAGES[stage]}" if stage else "a task of OpenROAD"
        raise InputError(f"{path} has not finished {what}. Run SiliconCompiler further first.", _NUMBER)
    return max(chosen, key=lambda node: os.path.getmtime(node / _MANIFEST))  # noqa: PTH204


def _design(folder: Path) -> tuple[Path, Path | None]:
    """The database, or else the DEF, and the constraints."""
    designs = [*sorted(folder.glob("*.odb*")), *sorted(folder.glob("*.def*"))]
    if not designs:
        raise InputError(f"{folder} holds no design. Run SiliconCompiler again, and keep its files.", _NUMBER)
    return designs[0], min(folder.glob("*.sdc"), default=None)


def _facts(node: Path, openroad: str | None) -> dict[str, str]:
    """The manifest is Tcl, so OpenROAD reads it."""
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        try:
            with open_openroad(openroad, log=Path(folder, "log"), env={_NODE: str(node)}) as host:
                return flow.siliconcompiler_facts(host)
        except HostError as error:
            fix = "SiliconCompiler and the PDK must be where they were."
            raise InputError(f"Cannot read {node / _MANIFEST}: {error}. {fix}", _NUMBER) from None


def _corners(facts: dict[str, str]) -> dict[str, list[str]]:
    return {name: tcl_list.split(files) for name, files in tcl_list.pairs(facts["corners"]).items()}
