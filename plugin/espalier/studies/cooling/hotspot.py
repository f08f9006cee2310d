"""A design as the input of HotSpot 7, which simulates it by code of its own."""

import subprocess
from pathlib import Path

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.errors import EspalierError
from espalier.studies.cooling import stack as materials
from espalier.studies.cooling.stack import Design, Stack

_FAILED = 1277
_KELVIN = 273.15
_MAX_BLOCKS = 7000  # in all: HotSpot reads 8,192, on a line of 65,536 characters
_SILICON_CAPACITY = 1_630_300  # J/(m^3 K); it has to be given, but plays no part in a steady state
_INSULATOR = 1e-7  # W/(m K), for the spreader and the sink that HotSpot always adds
_FILM = 1e-7  # m, under the first die: HotSpot puts the nodes of its first layer on the face, and not in the middle
_SECONDS = 1800
_ARGUMENTS = ("-c", "stack.config", "-p", "stack.ptrace", "-detailed_3D", "on", "-use_microchannels", "1")


def hotspot_names(stack: Stack) -> list[str]:
    """The files of `hotspot_files`, which are known before there is a design."""
    floorplans = [f"die{die + 1}.flp" for die in range(len(stack.power))]
    return ["channels.csv", *floorplans, "stack.lcf", "stack.ptrace", "stack.config"]


def hotspot_files(stack: Stack, design: Design, film_coefficient: float) -> dict[str, str]:
    """The text of each file, by name. In their folder, HotSpot takes them with `_ARGUMENTS`."""
    files = {"channels.csv": "".join(",".join(map(str, row)) + "\n" for row in design.cells[::-1].tolist())}
    powers: dict[str, float] = {}
    layers = []
    for die in range(len(stack.power)):
        files[f"die{die + 1}.flp"] = _floorplan(stack, die, powers)
        layers += [("N", stack.channel_height, "channels.csv"), ("Y", stack.die_thickness, f"die{die + 1}.flp")]
    layers[0] = "N", _FILM, "die1.flp"
    resistivity = 1 / materials.SILICON_CONDUCTIVITY
    files["stack.lcf"] = "".join(
        f"{number}\nY\n{has_power}\n{_SILICON_CAPACITY}\n{resistivity:.9g}\n{thickness:.9g}\n{name}\n\n"
        for number, (has_power, thickness, name) in enumerate(layers)
    )
    files["stack.ptrace"] = " ".join(powers) + "\n" + " ".join(f"{watts:.6f}" for watts in powers.values()) + "\n"
    inlet = stack.inlet_celsius + _KELVIN
    settings = {
        **{"model_type": "grid", "grid_rows": stack.shape[0], "grid_cols": stack.shape[1]},
        **{"grid_layer_file": "stack.lcf", "grid_steady_file": "stack.steady"},
        **{"k_spreader": _INSULATOR, "k_sink": _INSULATOR, "s_spreader": 0.2, "s_sink": 0.3, "ambient": inlet},
        **{"pumping_pressure": design.pascals, "inlet_temperature": inlet, "htc": film_coefficient},
        **{"coolant_capac": materials.WATER_CAPACITY, "coolant_res": 1 / materials.WATER_CONDUCTIVITY},
        **{"coolant_visc": materials.WATER_VISCOSITY, "wall_res": resistivity},
    }
    files["stack.config"] = "".join(f"-{name} {value}\n" for name, value in settings.items())
    return files


def _floorplan(stack: Stack, die: int, powers: dict[str, float]) -> str:
    """Square blocks of as few cells as HotSpot has room for. Their watts go into `powers`."""
    rows, columns = stack.shape
    side = 1
    while len(stack.power) * -(-rows // side) * -(-columns // side) > _MAX_BLOCKS:
        side += 1
    lines = []
    for y in range(0, rows, side):
        for x in range(0, columns, side):
            cells, name = stack.power[die, y : y + side, x : x + side], f"b{len(powers)}"
            powers[name] = float(cells.sum())
            lines.append("\t".join([name, *(f"{count * stack.pitch:.9g}" for count in (*cells.shape[::-1], x, y))]))
    return "\n".join(lines) + "\n"


def run_hotspot(program: Path, folder: Path, stack: Stack) -> Floats:
    """The dies' temperatures in Celsius, from the files in a folder."""
    steady = folder / "stack.steady"
    steady.unlink(missing_ok=True)
    fix = "It must be HotSpot 7, built with SuperLU."
    try:
        result = subprocess.run(
            [program.absolute(), *_ARGUMENTS], cwd=folder, capture_output=True, errors="replace", timeout=_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise EspalierError(f"{program} did not finish in {_SECONDS} s. {fix}", _FAILED) from None
    if result.returncode or not steady.is_file():
        said = " ".join(result.stderr.split()[-30:])
        raise EspalierError(f"{program} gave no temperatures (status {result.returncode}). {fix} {said}", _FAILED)
    kelvin = np.loadtxt(steady, comments="Layer", usecols=1).reshape(-1, *stack.shape)
    return kelvin[1 : 2 * len(stack.power) : 2, ::-1] - _KELVIN
