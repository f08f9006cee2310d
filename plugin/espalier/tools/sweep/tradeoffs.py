"""Which settings of a sweep no others beat."""

import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from espalier.tools.sweep.search import Sweep

GOALS = ("period_ps", "total_power_mw", "wire_um")
VIOLATIONS = "violations"

Figures = Mapping[str, float]


class Ranking(NamedTuple):
    """The finished settings of one design, or with no `design` of all together, by number."""

    design: str | None
    figures: dict[int, Figures]
    best: list[int]

    @property
    def goals(self) -> list[str]:
        """Those that every run has: a flow that stops after the clock tree has no wire."""
        return [goal for goal in GOALS if self.figures and all(goal in each for each in self.figures.values())]


def rankings(sweep: Sweep) -> list[Ranking]:
    """One for each design, and last, if there are several, one for the settings that finished on them all."""
    tables = {
        label: {n: _summary(sweep.results[run.key].figures) for n, run in enumerate(runs) if run.key in sweep.results}
        for label, runs in sweep.runs.items()
    }
    ranked = [rank(label, table) for label, table in tables.items()]
    # A design that cannot be run at all should not cost the others their summary.
    if len(usable := [table for table in tables.values() if table]) > 1:
        common = [number for number in usable[0] if all(number in table for table in usable)]
        ranked.append(rank(None, {number: _mean([table[number] for table in usable]) for number in common}))
    return ranked


def rank(design: str | None, figures: dict[int, Figures]) -> Ranking:
    """The Pareto set of the goals and the violations, fastest first. Of equals, the lowest number stands for all."""
    ranking = Ranking(design, figures, [])
    goals = [*ranking.goals, VIOLATIONS]
    costs = {number: [each[goal] for goal in goals] for number, each in figures.items()}
    for number in sorted(costs, key=lambda number: (costs[number], number)):  # whatever beats it comes before it
        if not any(all(a <= b for a, b in zip(costs[best], costs[number], strict=True)) for best in ranking.best):
            ranking.best.append(number)
    return ranking


def _summary(figures: Figures) -> Figures:
    violations = sum(count for name, count in figures.items() if name.endswith("_violations"))
    return {name: figures[name] for name in (*GOALS, "clock_power_mw") if name in figures} | {VIOLATIONS: violations}


def _mean(designs: Sequence[Figures]) -> Figures:
    """Geometric means, in which a percent counts alike on a small design and a large one; and all the violations."""
    names = [name for name in designs[0] if name != VIOLATIONS and all(each.get(name, 0) > 0 for each in designs)]
    means = {name: statistics.geometric_mean([each[name] for each in designs]) for name in names}
    return means | {VIOLATIONS: sum(each[VIOLATIONS] for each in designs)}
