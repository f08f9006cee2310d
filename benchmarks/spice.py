"""A network of wires as a SPICE deck, to check the delay models against a simulator."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from espalier.analysis.wire_delay import Network, elmore
from espalier.core.arrays import Floats


def step_deck(network: Network, pin_count: int, threshold: float = 0.5, sections: int = 8) -> str:
    """A unit step into the network. For each pin i it measures the crossing `delay<i>` and the first moment `area<i>`.

    Each wire is a ladder of `sections` pi sections.
    """
    stop = 12 * elmore(network).max()
    lines = ["* step response", f"Vstep input 0 PWL(0 0 {stop * 1e-7:g} 1)"]
    ends = [(parent, point) for point, parent in enumerate(network.parents.tolist())] + network.links.tolist()
    for wire, (start, end) in enumerate(ends):
        nodes = ["input" if start < 0 else f"p{start}", *(f"w{wire}_{i}" for i in range(1, sections)), f"p{end}"]
        resistance = max(network.resistance[wire] / sections, 1e-6)  # SPICE takes no resistance of 0
        inductance, half = network.inductance[wire] / sections, network.capacitance[wire] / sections / 2
        for section in range(sections):
            name, near, far = f"{wire}_{section}", nodes[section], nodes[section + 1]
            lines.append(f"R{name} {near} {f'm{name}' if inductance else far} {resistance:g}")
            lines += [f"L{name} m{name} {far} {inductance:g}"] if inductance else []
            lines += [f"C{name}a {near} 0 {half:g}", f"C{name}b {far} 0 {half:g}"] if half else []
    lines += [f"Cload{point} p{point} 0 {load:g}" for point, load in enumerate(network.loads) if load]
    lines.append(f".tran {stop / 1000:g} {stop:g}")
    for pin in range(pin_count):
        lines.append(f".meas tran delay{pin} WHEN v(p{pin})={threshold:g} RISE=1")
        lines.append(f".meas tran area{pin} INTEG par('1-v(p{pin})') FROM=0 TO={stop:g}")
    return "\n".join([*lines, ".end", ""])


def simulate(network: Network, pin_count: int, threshold: float = 0.5) -> tuple[Floats, Floats]:
    """Each pin's delay and first moment according to `ngspice`, which must be on the PATH."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "step.cir").write_text(step_deck(network, pin_count, threshold))
        run = subprocess.run(["ngspice", "-b", "step.cir"], cwd=folder, capture_output=True, text=True, check=False)
    measured = dict(re.findall(r"^((?:delay|area)\d+)\s*=\s*([-+.\de]+)", run.stdout, re.MULTILINE))
    if len(measured) != 2 * pin_count:
        raise RuntimeError(f"ngspice did not measure every pin: {run.stderr[-300:]}")
    delays, areas = ([float(measured[f"{kind}{pin}"]) for pin in range(pin_count)] for kind in ("delay", "area"))
    return np.array(delays), np.array(areas)
