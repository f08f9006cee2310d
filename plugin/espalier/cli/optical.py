"""`espalier optical`: which buses would draw less power as optical links. It changes no design."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from espalier.checks.optical import recount
from espalier.cli.result_path import check_result_folder
from espalier.core import options
from espalier.core.errors import EspalierError, InputError
from espalier.core.files import replacing, write_file
from espalier.core.options import Option
from espalier.host.db.signal_nets import read_signal_nets
from espalier.host.link.design import open_design
from espalier.studies.figures import counted
from espalier.studies.optical import report
from espalier.studies.optical.devices import Devices, read_devices
from espalier.studies.optical.planner import Study
from espalier.studies.optical.program import refine
from espalier.studies.optical.relaxation import relax
from espalier.studies.optical.signals import Bit, bits_of_design, read_pin_table

_BAD_USE, _ILLEGAL = 1211, 1225
_TABLE, _PLAN, _PICTURE, _LAYOUT = _FILES = ("buses.csv", "plan.json", "links.png", "links.gds")
_COMMON = (
    Option("scale", "float", "Multiplies every coordinate", 1, minimum=1e-6, maximum=1e6),
    Option("method", "text", "Lagrangian relaxation, or that and then ILP", "ilp", choices=("relaxation", "ilp")),
    Option("effort", "float", "Multiplies the number of integer programs", 1, minimum=0.01, maximum=100),
)
_DESIGN = (
    Option("buses", "names", "Nets, ports or macro pins, such as 'data[*]'; by default those at macros and ports"),
    Option("min_bits", "int", "The fewest bits of a bus that is found", 8, minimum=2),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "design", type=Path, metavar="DESIGN", help="a placed .odb, a .tcl script that loads one, or a .csv of pins"
    )
    parser.add_argument("--devices", type=Path, metavar="TOML", help="energies, losses and the wire; see the docs")
    parser.add_argument("-o", "--output", type=Path, default="optical", metavar="FOLDER", help="default: optical")
    options.add_arguments(parser, _COMMON)
    design = parser.add_argument_group("for a design")
    design.add_argument("--lib", type=Path, nargs="+", action="extend", metavar="FILE", help="Liberty, for the supply")
    design.add_argument("--openroad", metavar="EXE", help="default: OPENROAD_EXE, PATH, or our own")
    options.add_arguments(design, _DESIGN)


def run(args: argparse.Namespace) -> int:
    chosen = options.validate(_COMMON + _DESIGN, options.from_arguments(args, _COMMON + _DESIGN), "--")
    given = read_devices(args.devices) if args.devices else {}
    check_result_folder(args.output, _FILES, [path for path in (args.design, args.devices) if path and path.exists()])
    bits, kit = _read_bits(args, chosen)
    devices = Devices(**kit | given)
    sources = dict.fromkeys(kit, "the kit") | dict.fromkeys(given, "--devices")
    wire, volts = (sources.get(key, "assumed") for key in ("wire_ff_per_um", "volts"))
    print(f"Copper: {devices.wire_ff_per_um:.3g} fF/um ({wire}), {devices.volts:.3g} V ({volts})", end=", ")
    print(f"activity {devices.activity:g}, {devices.gbps:g} Gb/s on each of {counted(len(bits), 'net')}", flush=True)

    study = Study(bits, devices)
    selection = relax(study.conflicts)
    if chosen["method"] == "ilp":
        refine(selection, chosen["effort"])
    plan = study.plan(selection)
    result = recount(text := json.dumps(plan))
    if result.faults:
        raise EspalierError(f"{result.faults[0]}, so nothing was written. Please report this design.", _ILLEGAL)

    buses = report.by_bus(plan, study.lengths, result.energies, result.losses, devices)
    print(f"{report.table(buses)}\n{report.headline(buses, devices)}.")
    if result.waveguides:
        print(f"{counted(result.waveguides, 'waveguide')} with {counted(result.crossings, 'crossing')}", end="; ")
        print(f"the worst loss is {max(result.losses):.1f} dB, of {devices.max_loss_db:g} allowed.")
    _write(args.output, plan, text, buses, devices)
    return 0


def _read_bits(args: argparse.Namespace, chosen: dict[str, Any]) -> tuple[list[Bit], dict[str, Any]]:
    """The bits, and what the kit says of copper."""
    if args.design.suffix.lower() in (".csv", ".tsv", ".txt"):
        if misplaced := [name for name in ("lib", "openroad", "buses", "min_bits") if getattr(args, name)]:
            raise InputError(f"--{misplaced[0].replace('_', '-')} is for a design in OpenROAD. Leave it out.", _BAD_USE)
        return read_pin_table(args.design, chosen["scale"]), {}
    with open_design(args.design, args.lib or (), None, args.openroad) as host:
        design = read_signal_nets(host)
    kit = {"wire_ff_per_um": design.wire_ff_per_um, "volts": design.volts}
    bits = bits_of_design(design, chosen["buses"], chosen["min_bits"], chosen["scale"])
    return bits, {key: value for key, value in kit.items() if value > 0}


def _write(folder: Path, plan: dict[str, Any], text: str, buses: Sequence[report.Bus], devices: Devices) -> None:
    from espalier.studies.optical.pictures import draw_plan, layout_layers  # Matplotlib is slow to import
    from espalier.view.layers import write_layers

    folder.mkdir(parents=True, exist_ok=True)
    write_file(folder / _TABLE, report.as_csv(buses).encode())
    write_file(folder / _PLAN, text.encode())
    with replacing(folder / _PICTURE) as file:
        draw_plan(plan, buses, devices, file)
    write_layers(folder / _LAYOUT, layout_layers(plan))
    print(f"Wrote {', '.join(_FILES)} in {folder}; there, run: klayout {_LAYOUT} -l links.lyp")
