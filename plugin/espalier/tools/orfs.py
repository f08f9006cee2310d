"""A design of OpenROAD-flow-scripts (ORFS), found from its config.mk or its results as they stand."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from espalier.core.errors import InputError
from espalier.core.files import check_format
from espalier.core.resources import resource
from espalier.host.link import tcl_list

_RECORD = "espalier_variables.json"
_FORMAT = 1
_NUMBER = 60
# Each stage's database, and the constraints that go with it.
STAGES = {
    "place": ("3_place.odb", "3_place.sdc"),
    "cts": ("4_cts.odb", "4_cts.sdc"),
    "grt": ("5_1_grt.odb", "5_1_grt.sdc"),
    "route": ("5_2_route.odb", "5_1_grt.sdc"),
    "final": ("6_final.odb", "5_1_grt.sdc"),
}


@dataclass(frozen=True)
class OrfsDesign:
    """The variables that make gives the flow's scripts, with absolute paths. The scripts read them as environment."""

    variables: Mapping[str, str]

    def paths(self, *names: str) -> list[Path]:
        """The files that these variables list, each once."""
        words = (word for name in names for word in self.variables.get(name, "").split())
        return [Path(word) for word in dict.fromkeys(words)]

    @property
    def results(self) -> Path:
        return Path(self.variables["RESULTS_DIR"])

    @property
    def lef(self) -> list[Path]:
        return self.paths("TECH_LEF", "SC_LEF", "ADDITIONAL_LEFS")

    @property
    def corners(self) -> dict[str, list[Path]]:
        """Each corner's Liberty files, or nothing if the design names no corners."""
        return {name: self.paths(f"{name.upper()}_LIB_FILES") for name in self.variables.get("CORNERS", "").split()}

    @property
    def liberty(self) -> list[Path]:
        """The Liberty files of the first or only corner."""
        return next(iter(self.corners.values()), None) or self.paths("LIB_FILES")

    @property
    def setup(self) -> list[Path]:
        """The scripts that give a loaded design its derates and layer RC. Routing layers are kept in the database."""
        platform = Path(self.variables["PLATFORM_DIR"])
        scripts = [platform / "derate.tcl", *(self.paths("LAYER_PARASITICS_FILE") or [platform / "setRC.tcl"])]
        return [script for script in scripts if script.is_file()]

    @property
    def netlists(self) -> tuple[Path, Path]:
        """The netlists that the hook saved just before and just after clock tree synthesis."""
        before, after = self.results / "4_before_cts.v", self.results / "4_after_cts.v"
        if not (before.is_file() and after.is_file()):
            fix = "Include the file that `espalier path orfs` prints in the design's config.mk, and run `make cts`."
            raise InputError(f"{self.results} has no netlists from before and after CTS. {fix}", _NUMBER)
        return before, after

    def stage(self, name: str | None = None) -> tuple[Path, Path]:
        """The ODB and SDC of one of `STAGES`, or of the last that is up to date."""
        if name is None:
            made = {stage: self.results / odb for stage, (odb, _) in STAGES.items() if (self.results / odb).is_file()}
            name = max(reversed(made), key=lambda stage: made[stage].stat().st_mtime, default="place")
        odb, sdc = (self.results / file for file in STAGES[name])
        if not odb.is_file():
            raise InputError(f"{odb} does not exist. Run `make {name}` for this design first.", _NUMBER)
        return odb, sdc

    def load_script(self, stage: str | None = None) -> str:
        """Tcl that opens a stage the way the flow does, and reads the extracted parasitics of the final one."""
        odb, sdc = self.stage(stage)
        lines: list[list[object]] = [["set", f"::env({name})", value] for name, value in self.variables.items()]
        lines += [["source", Path(self.variables["SCRIPTS_DIR"], "load.tcl")], ["load_design", odb.name, sdc.name]]
        if odb.name == STAGES["final"][0] and (spef := odb.with_suffix(".spef")).is_file():
            lines.append(["read_spef", spef])
        return "".join(tcl_list.join(line) + "\n" for line in lines)


def is_orfs(path: Path) -> bool:
    """Whether `path` is a make configuration, a folder that holds one, or a folder of the flow's results."""
    return path.suffix == ".mk" or (path / "config.mk").is_file() or _is_results(path)


def read_orfs(path: Path) -> OrfsDesign:
    """The design that `path` stands for, which is anything that `is_orfs` accepts.

    Results made with Espalier switched on record their variables, those from make's command line among them. For any
    others make works them out, and sees variables such as FLOW_VARIANT and WORK_HOME in the environment.
    """
    path = Path(os.path.abspath(path))  # noqa: PTH100 (a link to a design must keep its place in the flow)
    if _is_results(path):
        design = _read_record(path / _RECORD) if (path / _RECORD).is_file() else _from_results(path)
    else:
        design = _from_config(path / "config.mk" if path.is_dir() else path)
        path = design.results
        if (path / _RECORD).is_file():
            design = _read_record(path / _RECORD)
    return OrfsDesign({**design.variables, "RESULTS_DIR": str(path)})


def _is_results(path: Path) -> bool:
    return path.is_dir() and ((path / _RECORD).is_file() or any(path.glob("[1-6]_*.odb")))


def _from_config(config: Path) -> OrfsDesign:
    if not config.is_file():
        raise InputError(f"{config} does not exist. Give a design's config.mk or its results folder.", _NUMBER)
    flow = _find_flow(config)
    # Paths are relative to wherever make was run, which is the place that has results.
    designs, errors = [], []
    for folder in dict.fromkeys([flow, config.parent, Path.cwd()]):
        try:
            designs.append(_ask_make(flow, folder, config))
        except InputError as error:
            errors.append(error)
            continue
        if designs[-1].results.is_dir():
            return designs[-1]
    if not designs:
        raise errors[0]
    return designs[0]


def _from_results(results: Path) -> OrfsDesign:
    if len(results.parents) > 3:
        flow, work = _find_flow(results), results.parents[3]
        for config in _likely_configs(flow, work, *results.parts[-3:-1]):
            try:
                design = _ask_make(flow, flow, config, f"WORK_HOME={work}", f"FLOW_VARIANT={results.name}")
            except InputError:
                continue
            if design.results == results:
                return design
    raise InputError(f"Cannot tell which design made {results}. Give its config.mk instead.", _NUMBER)


def _likely_configs(flow: Path, work: Path, platform: str, nickname: str) -> Iterator[Path]:
    designs = flow / "designs" / platform
    for config in (designs / nickname / "config.mk", work / "config.mk", *sorted(designs.glob("*/*.mk"))):
        if config.is_file() and (config.parent.name == nickname or nickname in config.read_text(errors="replace")):
            yield config


def _find_flow(near: Path) -> Path:
    named = [Path(os.environ["FLOW_HOME"]).absolute()] if os.environ.get("FLOW_HOME") else []
    for folder in (*near.parents, *named, Path.cwd(), Path.cwd() / "flow"):
        if (folder / "Makefile").is_file() and (folder / "scripts" / "variables.mk").is_file():
            return folder
    raise InputError(f"Cannot find OpenROAD-flow-scripts for {near}. Set FLOW_HOME to its flow folder.", _NUMBER)


def _ask_make(flow: Path, folder: Path, config: Path, *settings: str) -> OrfsDesign:
    if not shutil.which("make"):
        raise InputError(f"Reading {config} needs GNU make. Install it.", _NUMBER)
    # The configuration may call `espalier`, and the flow needs a Python with PyYAML.
    search_path = os.environ.get("PATH", "") + os.pathsep + sysconfig.get_path("scripts")
    with tempfile.TemporaryDirectory(prefix="espalier-") as scratch:
        record = Path(scratch, _RECORD)
        recipe = shlex.join([sys.executable, str(resource("flows/orfs/variables.py")), str(record)]).replace("$", "$$")
        command = ["make", f"--file={flow / 'Makefile'}", f"--eval=espalier-variables: ; @{recipe}"]
        made = subprocess.run(
            [*command, f"DESIGN_CONFIG={config}", *settings, "espalier-variables"],
            cwd=folder,
            env={"PYTHON_EXE": sys.executable, **os.environ, "PATH": search_path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if made.returncode:
            raise InputError(f"make cannot read {config}: {made.stderr.strip()}", _NUMBER)
        return _read_record(record)


def _read_record(path: Path) -> OrfsDesign:
    try:
        record = json.loads(path.read_bytes())
        check_format(path, record["format"], _FORMAT, _NUMBER)
        return OrfsDesign({name: _absolute(name, text, record["folder"]) for name, text in record["variables"].items()})
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged. Delete it, or run `make do-cts` again.", _NUMBER) from None


def _absolute(name: str, value: str, folder: str) -> str:
    """`value` with the paths in it that are relative to `folder` made absolute."""
    names_files = name.endswith(("_DIR", "_HOME", "_FILE", "_FILES", "_TCL", "_LEF", "_LEFS", "_LIBS", "_RULES"))
    if not names_files and name != "DESIGN_CONFIG":
        return value
    return " ".join(os.path.normpath(Path(folder, word)) for word in value.split())
