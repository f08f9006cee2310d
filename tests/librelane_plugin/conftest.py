"""The real LibreLane, started at detailed placement, on a PDK of placeholders that the design overrides."""

import gzip
import json
import os
import shlex
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from typing import get_origin

import pytest

from espalier.host.link import tcl_list
from espalier.host.link.session import open_openroad

# OpenROAD's wheel is older than LibreLane's OpenROAD, and lacks one flag that its scripts use.
ADAPTER = """
proc global_connect {args} "set args {}\\n[info body global_connect]"
source $::env(STEP_SCRIPT)
"""
LAUNCHER = """#!/bin/bash
[[ ${{@: -1}} == *.tcl ]] || exec {openroad} "$@"
STEP_SCRIPT=${{@: -1}} exec {openroad} "${{@:1:$#-1}}" {adapter}
"""


class Project:
    """A design folder with a placed database, and its PDK."""

    def __init__(self, folder, openroad, design, lefs, placed):
        self.folder = folder
        self.design = design | {"TECH_LEFS": {"*": lefs[0]}, "CELL_LEFS": lefs[1:]}
        (programs := folder / "bin").mkdir()
        (adapter := programs / "adapter.tcl").write_text(ADAPTER)
        quoted = {"openroad": shlex.quote(str(openroad)), "adapter": shlex.quote(str(adapter))}
        (programs / "openroad").write_text(LAUNCHER.format_map(quoted))
        (programs / "openroad").chmod(0o755)
        (nothing := folder / "nothing").touch()

        (tech := folder / "pdks" / "kit" / "libs.tech" / "librelane" / "cells").mkdir(parents=True)
        values = placeholders(nothing) | {"STD_CELL_LIBRARY": "cells"}
        (tech.parent / "config.tcl").write_text("set ::env(STD_CELL_LIBRARY) cells\n")
        (tech / "config.tcl").write_text(
            "".join(tcl_list.join(["set", f"::env({n})", v]) + "\n" for n, v in values.items())
        )

        with open_openroad(openroad, log=folder / "placed.log") as host:
            for lef in lefs:
                host.call("read_lef", lef)
            host.call("read_def", placed)
            host.call("write_db", folder / "placed.odb")

    def run(self, tag, *flags, meta, python=(sys.executable,), env=None, state=(), status=0, **variables):
        """Run LibreLane's command line, and return the run directory."""
        config = {"meta": {"version": 2, **meta}, "VERILOG_FILES": ["dir::nothing"], **self.design, **variables}
        (self.folder / "config.json").write_text(json.dumps(config, default=str))
        command = [*python, "-m", "librelane", "config.json", "--run-tag", tag, "--condensed", "--hide-progress-bar"]
        command += ["--manual-pdk", "--pdk-root", self.folder / "pdks", "--pdk", "kit"]
        command += [*(state or ["-e", f"odb={self.folder / 'placed.odb'}"]), *flags]
        inherited = {
            name: value for name, value in os.environ.items() if name == "ESPALIER_CACHE" or "ESPALIER" not in name
        }
        path = {"PATH": f"{self.folder / 'bin'}{os.pathsep}{os.environ['PATH']}", "COLUMNS": "400"}
        result = subprocess.run(
            command, cwd=self.folder, env=inherited | path | (env or {}), capture_output=True, text=True, timeout=1800
        )
        assert result.returncode == status, result.stdout[-4000:] + result.stderr[-4000:]
        return self.folder / "runs" / tag


def placeholders(file):
    """A value for each variable that the Classic flow requires of a PDK, whichever steps will run."""
    from librelane.config import universal_flow_config_variables
    from librelane.flows.classic import Classic

    variables = [
        *universal_flow_config_variables,
        *(variable for step in Classic.Steps for variable in step.config_vars),
    ]

    def value(kind):
        return "" if get_origin(kind) else 0 if kind in (int, Decimal) else file

    return {v.name: value(v.type) for v in variables if v.pdk and v.default is None and not v.optional}


@pytest.fixture(scope="session")
def librelane():
    pytest.importorskip("tkinter", reason="LibreLane needs tkinter, which Debian has in python3-tk")
    return pytest.importorskip("librelane", reason="needs LibreLane: pip install librelane")


@pytest.fixture(scope="session")
def mixer(librelane, example, openroad_exe, tmp_path_factory):
    """The example chip, at two corners."""

    def layers(scale):
        ohms = {"M1": 0.03, "M2": 0.024, "M3": 0.024, "M4": 0.005, "M5": 0.005, "M6": 0.001}
        return {layer: {"res": scale * resistance, "cap": 0.15} for layer, resistance in ohms.items()}

    design = {
        "VDD_PIN": "VDD",
        "GND_PIN": "VSS",
        "SCL_POWER_PINS": ["VDD"],
        "SCL_GROUND_PINS": ["VSS"],
        "LIB": {"*_tt": [example / "typical.lib"], "*_ss": [example / "slow.lib"]},
        "STA_CORNERS": ["max_ss", "nom_tt", "min_tt"],
        "DEFAULT_CORNER": "nom_tt",
        "RT_MIN_LAYER": "M2",
        "RT_MAX_LAYER": "M6",
        "GRT_LAYER_ADJUSTMENTS": [0.99, 0.3, 0.3, 0.3, 0.3, 0.3],
        "CTS_ROOT_BUFFER": "BUF_X16",
        "CTS_CLK_BUFFERS": ["BUF_X[24]"],
        "RCX_RULESETS": {"*": example / "rcx.rules"},
        "DESIGN_NAME": "mixer",
        "CLOCK_PORT": "clk",
        "PNR_SDC_FILE": example / "constraints.sdc",
        "LAYERS_RC": {"*_tt": layers(1), "*_ss": layers(1.25)},
        "EXTRA_EXCLUDED_CELLS": ["BUF_X1"],
    }
    lefs = [example / "tech.lef", example / "cells.lef"]
    return Project(tmp_path_factory.mktemp("mixer"), openroad_exe, design, lefs, example / "placed.def")


def on_sky130(name, period, shared, openroad_exe, folder):
    """A chip under LibreLane's own SDC, with buffers and limits like those of the sky130 PDK and its shuttles."""
    kit, chip = shared / "chips/pdk/sky130hd", shared / f"chips/designs/{name}_sky130hd"
    Path(library := folder / "typ.lib").write_bytes(gzip.decompress((kit / "typ.lib.gz").read_bytes()))
    design = {
        "VDD_PIN": "VDD",
        "GND_PIN": "VSS",
        "SCL_POWER_PINS": ["VPWR", "VPB"],
        "SCL_GROUND_PINS": ["VGND", "VNB"],
        "LIB": {"*": [library]},
        "STA_CORNERS": ["nom_tt"],
        "DEFAULT_CORNER": "nom_tt",
        "RT_MIN_LAYER": "met1",
        "RT_MAX_LAYER": "met5",
        "RT_CLOCK_MIN_LAYER": "met3",
        "GRT_LAYER_ADJUSTMENTS": [0.99, 0, 0, 0, 0, 0],
        "CTS_ROOT_BUFFER": "sky130_fd_sc_hd__clkbuf_16",
        "CTS_CLK_BUFFERS": [f"sky130_fd_sc_hd__clkbuf_{size}" for size in (8, 4, 2)],
        "DIODE_CELL": "sky130_fd_sc_hd__diode_2/DIODE",
        "HEURISTIC_ANTENNA_THRESHOLD": 90,
        "FILL_CELLS": ["sky130_fd_sc_hd__fill_*"],
        "DECAP_CELLS": ["sky130_fd_sc_hd__decap_*"],
        "RCX_RULESETS": {"*": kit / "rcx.rules"},
        "DESIGN_NAME": name,
        "CLOCK_PORT": "clk",
        "CLOCK_PERIOD": period,
        "SYNTH_DRIVING_CELL": "sky130_fd_sc_hd__inv_2/Y",
        "OUTPUT_CAP_LOAD": 33,
        "MAX_FANOUT_CONSTRAINT": 10,
        "MAX_TRANSITION_CONSTRAINT": 0.75,
        "CLOCK_UNCERTAINTY_CONSTRAINT": 0.25,
        "CLOCK_TRANSITION_CONSTRAINT": 0.15,
        "TIME_DERATING_CONSTRAINT": 5,
        "IO_DELAY_CONSTRAINT": 20,
        "EXTRA_EXCLUDED_CELLS": ["*__probe*", "*__lpflow_*", "*__sdf*"],
    }
    return Project(folder, openroad_exe, design, [kit / "tech.lef", kit / "cells.lef"], chip / "placed.def.gz")


@pytest.fixture(scope="session")
def gcd(librelane, shared, openroad_exe, tmp_path_factory):
    return on_sky130("gcd", 5.5, shared, openroad_exe, tmp_path_factory.mktemp("gcd"))


@pytest.fixture(scope="session")
def tile(librelane, shared, openroad_exe, tmp_path_factory):
    return on_sky130("tile", 20, shared, openroad_exe, tmp_path_factory.mktemp("tile"))


@pytest.fixture(scope="session")
def mixer_run(mixer):
    """The run directory of the Espalier flow, with both repairs after global routing. Do not change it."""
    flags = ["--from", "OpenROAD.DetailedPlacement", "--to", "Espalier.ResizerTimingPostGRT"]
    flags += ["--skip", "OpenROAD.STAMidPNR*", "--skip", "OpenROAD.CheckAntennas"]
    return mixer.run(
        "mixer",
        *flags,
        meta={"flow": "Espalier"},
        ESPALIER_STEPS=["cts", "route"],
        ESPALIER_CTS_ARGS="-effort 0.2 -sink_clustering_size 16",
        RUN_POST_CTS_RESIZER_TIMING=False,
        RUN_POST_GRT_DESIGN_REPAIR=True,
        RUN_POST_GRT_RESIZER_TIMING=True,
        GRT_RESIZER_SETUP_REPAIR_TNS_PCT=0,
        PL_RESIZER_SETUP_REPAIR_TNS_PCT=1,
    )
