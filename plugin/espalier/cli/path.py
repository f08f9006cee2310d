"""`espalier path`: the files that other tools load."""

import argparse
from pathlib import Path

import espalier
from espalier.core.resources import resource
from espalier.host.install.executable import find_openroad

PATHS = {
    "hook": ("tcl/hook.tcl", "source it in OpenROAD, and its commands for CTS, timing repair and routing run Espalier"),
    "tcl": ("tcl/espalier.tcl", "source it in OpenROAD for the espalier:: commands alone"),
    "orfs": ("flows/orfs/espalier.mk", "include it in a design's config.mk"),
    "klayout": ("flows/klayout", "the KLayout package"),
    "examples": ("examples", "the folder of examples, to copy"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    uses = {name: use for name, (_, use) in PATHS.items()} | {"openroad": "the executable, for OPENROAD_EXE"}
    uses["librelane"] = "the plugin, to link to where a LibreLane with a Python of its own finds it"
    parser.add_argument("name", choices=uses, help="; ".join(f"{name}: {use}" for name, use in uses.items()))


def run(args: argparse.Namespace) -> int:
    if args.name == "librelane":
        print(Path(espalier.__file__).resolve().parents[1] / "librelane_plugin_espalier")
    else:
        print(find_openroad() if args.name == "openroad" else resource(PATHS[args.name][0]))
    return 0
