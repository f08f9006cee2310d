"""What a sweep prints, stores and plots."""

import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from espalier.core.columns import aligned
from espalier.tools import table
from espalier.tools.job import Settings
from espalier.tools.job_keys import VARIABLES
from espalier.tools.sweep.search import Sweep
from espalier.tools.sweep.store import INDEX
from espalier.tools.sweep.tradeoffs import VIOLATIONS, Ranking

Selector = Callable[[str, Settings], str]  # the command that repeats a design's run with these settings

_COLUMNS = ("period_ps", "total_power_mw", "clock_power_mw", "wire_um")
_MOST_BEATEN = 12
_MOST_PLOTTED = 12


def as_text(sweep: Sweep, ranking: Ranking, select: Selector) -> str:
    """A table of the runs, the best first, and the line that selects each of those."""
    if not ranking.figures:
        return f"{_heading(ranking)}: no run finished."
    columns = [key for key in _COLUMNS if all(key in each for each in ranking.figures.values())]
    beaten = [number for number in ranking.figures if number not in ranking.best]
    beaten.sort(key=lambda number: (number != 0, [ranking.figures[number][goal] for goal in ranking.goals]))
    lines = [["", "#", *(word for key in columns for word in (_label(key), "")), "Violations", "Settings"]]
    for number in ranking.best + beaten[:_MOST_BEATEN]:
        figures, cells = ranking.figures[number], []
        for key in columns:
            row = table.Row(key, ranking.figures.get(0, {}).get(key), figures[key])
            cells += [row.figure.format(figures[key]), row.change]
        mark = "best" * (number in ranking.best)
        lines.append([mark, str(number), *cells, f"{figures[VIOLATIONS]:,.0f}", sweep.title(number)])
    parts = [_heading(ranking), aligned(lines, "<>" + ">>" * len(columns) + "><")]
    if len(beaten) > _MOST_BEATEN:
        parts.append(f"... and {len(beaten) - _MOST_BEATEN:,} more that these beat, in {INDEX}.")
    for number in ranking.best:
        first, *others = _selecting(sweep, ranking.design, number, select)
        parts += ["", f"#{number:<3} {first}", *(f"     {line}" for line in others)]
    return "\n".join(parts)


def as_json(sweep: Sweep, ranked: Sequence[Ranking], select: Selector) -> dict[str, Any]:
    """The content of sweep.json."""
    best = {ranking.design: ranking.best for ranking in ranked}
    runs = []
    for design, row in sweep.runs.items():
        for number, run in enumerate(row):
            entry: dict[str, Any] = {"design": design, "number": number, "tried": dict(sweep.choices[number])}
            entry |= {"command": select(design, run.settings), "variables": _variables(run.settings)}
            if results := sweep.results.get(run.key):
                entry |= {"status": "finished", "folder": f"runs/{run.key}", "figures": dict(results.figures)}
            elif error := sweep.errors.get(run.key):
                entry |= {"status": "failed", "folder": f"unfinished/{run.key}", "error": error}
            runs.append(entry | {"status": entry.get("status", "waiting"), "best": number in best[design]})
    return {"runs": runs, "best_overall": best.get(None, ranked[0].best if len(ranked) == 1 else [])}


def plot(ranked: Sequence[Ranking], path: Path) -> bool:
    """Draw the summary of all designs, and then the first few. Returns whether there was anything to draw."""
    from espalier.view.tradeoff_plot import Dot, Strip, draw_tradeoffs

    strips = []
    for ranking in sorted(ranked, key=lambda ranking: ranking.design is not None):
        if len(goals := ranking.goals) > 1:
            dots = [
                Dot(number, [each[goal] for goal in goals], number in ranking.best, each[VIOLATIONS] > 0)
                for number, each in ranking.figures.items()
            ]
            strips.append(Strip(_heading(ranking), [_label(goal).replace("um)", "µm)") for goal in goals], dots))
    path.unlink(missing_ok=True)
    if strips:
        draw_tradeoffs(strips[:_MOST_PLOTTED], path)
    return bool(strips)


def _heading(ranking: Ranking) -> str:
    return ranking.design or "All designs (geometric means)"


def _label(key: str) -> str:
    return f"{table.FIGURES[key].label} ({table.FIGURES[key].unit})"


def _variables(settings: Settings) -> dict[str, str]:
    values = {**vars(settings), "steps": ",".join(settings.steps) or "none"}
    return {variable: values[key] for key, variable in VARIABLES.items()}


def _selecting(sweep: Sweep, design: str | None, number: int, select: Selector) -> list[str]:
    """How to have these settings on one design, or with None on each."""
    runs = {label: row[number] for label, row in sweep.runs.items() if design in (None, label)}
    lines = [select(label, run.settings) for label, run in runs.items()]
    first, *others = (_variables(run.settings) for run in runs.values())
    # The other `*_args` are options of the flow's own commands, which no variable of the hook sets.
    is_of_flow = any(name.endswith("_args") and name not in VARIABLES for name in sweep.choices[number])
    if all(other == first for other in others) and not is_of_flow:
        lines.append("In a flow: " + " ".join(f"{name}={shlex.quote(text)}" for name, text in first.items() if text))
    return lines if design is None else [*lines, f"Results:   {sweep.results[runs[design].key].folder}"]
