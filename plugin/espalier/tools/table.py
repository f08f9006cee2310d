"""The table of figures, for one run or for two side by side."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from espalier.tools.results import Results

Verdict = Literal["better", "worse", "same", "both met"]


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
    "Routes": {
        "wire_um": Figure("Wire", "um"),
        "clock_wire_um": Figure("Clock wire", "um"),
        "vias": Figure("Vias"),
    },
    "Violations": {
        "drc_violations": Figure("Design rule violations"),
        "antenna_violations": Figure("Antenna violations"),
        "hold_violations": Figure("Hold violations"),
        "slew_violations": Figure("Slew violations"),
        "capacitance_violations": Figure("Capacitance violations"),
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


class Row(NamedTuple):
    """One figure of both sides. A figure that one side lacks has no verdict."""

    key: str
    stock: float | None
    espalier: float | None

    @property
    def figure(self) -> Figure:
        return FIGURES[self.key]

    @property
    def verdict(self) -> Verdict | None:
        if self.stock is None or self.espalier is None:
            return None
        if self.figure.format(self.stock) == self.figure.format(self.espalier):
            return "same"
        if self.key == "hold_slack_ps" and min(self.stock, self.espalier) >= 0:
            return "both met"
        return "better" if (self.espalier > self.stock) == self.figure.is_slack else "worse"

    @property
    def change(self) -> str:
        if self.stock is None or self.espalier is None or self.verdict == "same":
            return ""
        if self.figure.is_slack or self.key.endswith("violations") or round(self.stock, self.figure.digits) == 0:
            return f"{self.espalier - self.stock:+,.{self.figure.digits}f}"
        ratio = self.espalier / self.stock
        return f"{ratio - 1:+.1%}" if ratio < 2 else f"{ratio:,.1f}x"


def rows(stock: Mapping[str, float], espalier: Mapping[str, float]) -> list[Row]:
    return [Row(key, stock.get(key), espalier.get(key)) for key in FIGURES if key in stock or key in espalier]


def skew_advice(compared: Sequence[Row]) -> list[str]:
    """Why a loss in skew need not worry the reader, if it came with a shorter period."""
    verdicts = {row.key: row.verdict for row in compared}
    is_useful = (verdicts.get("skew_ps"), verdicts.get("period_ps")) == ("worse", "better")
    return [USEFUL_SKEW] * is_useful


def tally(compared: Sequence[Row]) -> list[str]:
    """One sentence for the wins and one for the losses."""
    sentences = []
    for verdict in "better", "worse":
        labels = [row.figure.label.lower() for row in compared if row.verdict == verdict]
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
    return lines + ["The times leave out compiling Espalier's kernels, which happens once."] * results.compiled


def run_table(results: Results) -> str:
    figures = results.figures
    return aligned([(f.label, f.format(figures[key]), f.unit) for key, f in FIGURES.items() if key in figures], "<><")


def comparison_table(compared: Sequence[Row]) -> str:
    lines = [("", "", "stock", "Espalier", "change", "")]
    for row in compared:
        verdict = "WORSE" if row.verdict == "worse" else row.verdict or ""
        values = map(row.figure.format, (row.stock, row.espalier))
        lines.append((row.figure.label, row.figure.unit, next(values), next(values), row.change, verdict))
    return aligned(lines, "<<>>><")


def aligned(lines: Sequence[Sequence[str]], sides: str) -> str:
    """Lines of cells as columns, each set to the left (<) or right (>) as `sides` says."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(line, sides, widths, strict=True)).rstrip()
        for line in lines
    )
