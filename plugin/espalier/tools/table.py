"""The table of figures, for one run or for two side by side."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from espalier.core.columns import aligned
from espalier.tools.results import REGISTERS, Results

Verdict = Literal["better", "worse", "same", "both met", "deliberate"]


class Figure(NamedTuple):
    label: str
    unit: str = ""
    digits: int = 0
    is_slack: bool = False  # more is better, and a change is a difference and not a ratio

    def format(self, value: float | None) -> str:
        return "-" if value is None else f"{round(value, self.digits) + 0:,.{self.digits}f}"


GROUPS = {
    "Timing": {
        "period_ps": Figure("Period", "ps", 1),
        "setup_slack_ps": Figure("Worst setup slack", "ps", 1, is_slack=True),
        "total_negative_slack_ps": Figure("Total negative slack", "ps", 1, is_slack=True),
        "hold_slack_ps": Figure("Worst hold slack", "ps", 1, is_slack=True),
    },
    "Clock and power": {
        "skew_ps": Figure("Skew", "ps", 1),
        "latency_ps": Figure("Latency", "ps", 1),
        "clock_cells": Figure("Clock cells"),
        "clock_area_um2": Figure("Clock area", "um2", 1),
        "clock_power_mw": Figure("Clock power", "mW", 3),
        "total_power_mw": Figure("Total power", "mW", 3),
    },
    "Cells": {
        "hold_buffers": Figure("Hold buffers"),
        "total_area_um2": Figure("Total area", "um2", 1),
    },
    "Routes": {
        "wire_um": Figure("Wire", "um"),
        "clock_wire_um": Figure("Clock wire", "um"),
        "global_wire_um": Figure("Global route wire", "um"),
        "vias": Figure("Vias"),
    },
    "Violations": {
        "drc_violations": Figure("Design rule violations"),
        "antenna_violations": Figure("Antenna violations"),
        "hold_violations": Figure("Hold violations"),
        "slew_violations": Figure("Slew violations"),
        "capacitance_violations": Figure("Capacitance violations"),
        "fanout_violations": Figure("Fanout violations"),
    },
    "Time": {
        "cts_seconds": Figure("Clock tree time", "s", 1),
        "route_seconds": Figure("Global routing time", "s", 1),
        "detail_seconds": Figure("Detailed routing time", "s", 1),
        "total_seconds": Figure("Total time", "s", 1),
    },
}
USEFUL_SKEW = "Espalier may clock a register early or late to shorten the period, so more skew can be deliberate."
FIGURES = {key: figure for group in GROUPS.values() for key, figure in group.items()}
_AT = "@"


def at_corner(key: str, corner: str) -> str:
    """The key of a figure at a sign-off corner."""
    return f"{key}{_AT}{corner}"


def figure_of(key: str) -> Figure:
    name, _, corner = key.partition(_AT)
    return FIGURES[name]._replace(label=f"{FIGURES[name].label} at {corner}") if corner else FIGURES[name]


def groups_of(keys: Collection[str]) -> dict[str, list[str]]:
    """Those of `keys` that tables show, under their titles. Each sign-off corner follows the flow's own timing."""
    corners = sorted({key.partition(_AT)[2] for key in keys} - {""})
    signoff = {f"Sign-off at {corner}": [at_corner(key, corner) for key in FIGURES] for corner in corners}
    groups: dict[str, Iterable[str]] = {"Timing": (), **signoff, **GROUPS}
    return {title: shown for title, group in groups.items() if (shown := [key for key in group if key in keys])}


class Row(NamedTuple):
    """One figure of both sides. A figure that one side lacks has no verdict."""

    key: str
    stock: float | None
    espalier: float | None
    is_deliberate: bool = False  # Espalier raised it on purpose

    @property
    def figure(self) -> Figure:
        return figure_of(self.key)

    @property
    def verdict(self) -> Verdict | None:
        if self.stock is None or self.espalier is None:
            return None
        if self.figure.format(self.stock) == self.figure.format(self.espalier):
            return "same"
        if self.is_deliberate and self.espalier > self.stock:
            return "deliberate"
        if self.key.startswith("hold_slack_ps") and min(self.stock, self.espalier) >= 0:
            return "both met"
        return "better" if (self.espalier > self.stock) == self.figure.is_slack else "worse"

    @property
    def change(self) -> str:
        if self.stock is None or self.espalier is None or self.verdict == "same":
            return ""
        is_count = self.key.partition(_AT)[0].endswith(("violations", "buffers"))
        if self.figure.is_slack or is_count or round(self.stock, self.figure.digits) == 0:
            return f"{self.espalier - self.stock:+,.{self.figure.digits}f}"
        ratio = self.espalier / self.stock
        return f"{ratio - 1:+.1%}" if ratio < 2 else f"{ratio:,.1f}x"


def rows(stock: Mapping[str, float], espalier: Mapping[str, float]) -> list[Row]:
    keys = (key for group in groups_of({*stock, *espalier}).values() for key in group)
    is_useful = bool(espalier.get("useful_skew"))
    return [Row(key, stock.get(key), espalier.get(key), is_useful and key == "skew_ps") for key in keys]


def skew_advice(compared: Sequence[Row]) -> list[str]:
    """Why more skew is no loss, where it is deliberate."""
    advice = f"The skew is on purpose, to shorten the period. espalier/{REGISTERS} says what each register spent on it."
    return [advice] * any(row.verdict == "deliberate" for row in compared)


def tally(compared: Sequence[Row]) -> list[str]:
    """One sentence for the wins and one for the losses."""
    sentences = []
    for verdict in "better", "worse":
        labels = [row.figure.label[0].lower() + row.figure.label[1:] for row in compared if row.verdict == verdict]
        sentences.append(f"{verdict.title()}: {', '.join(labels) or 'nothing'}.")
    return sentences


def notes(results: Results) -> list[str]:
    """What a reader must know to trust the figures."""
    estimated = f"Timing and power are estimates from the {results.parasitics}"
    basis = {
        "cts": f"{estimated}: the flow stopped after the clock tree.",
        "route": f"{estimated}, and wire and vias are theirs: the flow stopped before detailed routing.",
        "detail": f"{estimated}. Give extraction rules (rcx_rules) for final ones.",
    }[results.settings.stop_after]
    if results.parasitics == "extracted":
        basis = "Timing and power are after detailed routing and extraction."
    lines = [
        basis,
        f"Period (the constraint less the worst slack), skew and latency are of the clock {results.clock}.",
    ]
    if corners := results.design.corners:
        first = next(iter(corners))
        lines.append(f"Slacks are the worst of the flow's corners. Skew, latency and power are at {first}.")
    if corners := results.design.signoff_corners:
        lines.append(f"Nothing was optimised or repaired for {', '.join(corners)}.")
    if results.settings.stop_after != "cts":
        lines.append("Global route wire is counted as in the log: each piece reaches half a g-cell past its ends.")
    return lines + ["The times leave out compiling Espalier's kernels, which happens once."] * results.compiled


def run_table(results: Results) -> str:
    figures = results.figures
    shown = {key: figure_of(key) for group in groups_of(figures).values() for key in group}
    return aligned([(f.label, f.format(figures[key]), f.unit) for key, f in shown.items()], "<><")


def comparison_table(compared: Sequence[Row]) -> str:
    lines = [("", "", "stock", "Espalier", "change", "")]
    for row in compared:
        verdict = "WORSE" if row.verdict == "worse" else row.verdict or ""
        stock, ours = map(row.figure.format, (row.stock, row.espalier))
        lines.append((row.figure.label, row.figure.unit, stock, ours, row.change, verdict))
    return aligned(lines, "<<>>><")
