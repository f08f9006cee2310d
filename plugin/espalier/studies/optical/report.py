"""What a plan means for each bus."""

import csv
import io
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from espalier.studies.figures import rounded
from espalier.studies.optical.devices import NM_PER_MM, Devices

_LISTED = 15


class Bus(NamedTuple):
    """The fields are the columns of buses.csv. The length is that of an average bit in copper."""

    bus: str
    bits: int
    optical_bits: int
    length_mm: float
    copper_mw: float
    planned_mw: float
    worst_loss_db: float


def by_bus(
    plan: dict[str, Any], lengths: Sequence[int], energies: Sequence[float], losses: Sequence[float], devices: Devices
) -> list[Bus]:
    """Those that save most come first, and then the longest."""
    members, buses = defaultdict(list), []
    for at, bit in enumerate(plan["bits"]):
        members[bit["bus"]].append(at)
    for name, bits in members.items():
        wire, lit = sum(lengths[at] for at in bits), sum(bool(plan["bits"][at]["links"]) for at in bits)
        powers = wire * devices.copper_pj_per_nm * devices.gbps, sum(energies[at] for at in bits) * devices.gbps
        buses.append(Bus(name, len(bits), lit, wire / len(bits) / NM_PER_MM, *powers, max(losses[at] for at in bits)))
    return sorted(buses, key=lambda bus: (round(bus.planned_mw - bus.copper_mw, 9), -bus.length_mm))


def headline(buses: Sequence[Bus], devices: Devices) -> str:
    copper, planned = sum(bus.copper_mw for bus in buses), sum(bus.planned_mw for bus in buses)
    even = f"Light pays from {devices.break_even_nm / NM_PER_MM:.3g} mm of wire"
    if lit := sum(bool(bus.optical_bits) for bus in buses):
        saving = f"{rounded(planned)} mW in place of {rounded(copper)} ({planned / copper - 1:+.0%})"
        return f"{even}. {lit} of {len(buses)} buses would use it: {saving}"
    return f"{even}. Copper wins on every bus; the longest has {max(bus.length_mm for bus in buses):.3g} mm"


def table(buses: Sequence[Bus]) -> str:
    width = max(3, *(len(bus.bus) for bus in buses[:_LISTED]))
    lines = [f"{'Bus':{width}}   Bits  In light  Length mm  Copper mW  Planned mW  Loss dB"]
    for name, bits, lit, length, copper, planned, loss in buses[:_LISTED]:
        figures = f"{rounded(length):>11}{rounded(copper):>11}{rounded(planned):>12}" + (f"{loss:9.1f}" if lit else "")
        lines.append(f"{name:{width}}{bits:7}{lit:10}{figures}")
    return "\n".join(lines + [f"... and {len(buses) - _LISTED} more, in buses.csv."] * (len(buses) > _LISTED))


def as_csv(buses: Sequence[Bus]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(Bus._fields)
    for bus in buses:
        guard = "'" * bus.bus.startswith(("=", "+", "-", "@"))  # or a spreadsheet would run it
        writer.writerow([guard + bus.bus, *(f"{figure:.6g}" for figure in bus[1:])])
    return text.getvalue()
