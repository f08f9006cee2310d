"""Plan a sweep, and make those of its runs that are not finished yet."""

import contextlib
import sys
import textwrap
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

from espalier.core.errors import InputError
from espalier.tools.job import Design, Settings
from espalier.tools.results import Results
from espalier.tools.sweep import space
from espalier.tools.sweep.runs import Programs, Run, plan_runs
from espalier.tools.sweep.space import Choice
from espalier.tools.sweep.store import Store

STOCK: Choice = {"steps": "none"}


class Workers(Protocol):
    def programs(self, design: Design) -> tuple[str | None, Programs]: ...
    def make(self, runs: Mapping[Path, Run]) -> Generator[tuple[Path, str | None], None, None]: ...


class Job(NamedTuple):
    design: Design
    settings: Settings


@dataclass
class Sweep:
    """`runs[design][number]` has the settings `choices[number]`. Number 0 is stock OpenROAD."""

    choices: list[Choice]
    runs: dict[str, list[Run]]
    results: dict[str, Results] = field(default_factory=dict)  # by key
    errors: dict[str, str] = field(default_factory=dict)

    def title(self, number: int) -> str:
        """The settings of that number, as `--try` writes them."""
        chosen = "  ".join(f"{name}={value}" for name, value in self.choices[number].items())
        return (chosen or "the job's own settings") if number else "stock OpenROAD"


def choices_for(jobs: Sequence[Job], tries: Sequence[str], samples: int | None) -> list[Choice]:
    """Stock, and then each combination that makes a run unlike those before it."""
    axes = space.read_axes(tries or space.USUAL)
    distinct = {tuple(space.applied(STOCK, job.settings) for job in jobs): STOCK}
    for choice in space.combinations(axes, samples):
        variants = tuple(space.applied(choice, job.settings) for job in jobs)
        heeded = [name for name in choice if any(space.has_effect(name, each) for each in variants)]
        distinct.setdefault(variants, {name: choice[name] for name in heeded})
    step_sets = space.combinations({"steps": axes["steps"]} if "steps" in axes else {}, None)
    flows = [space.applied(steps, job.settings) for steps in step_sets for job in jobs]
    fix = "Change --steps or --stop-after, or try another setting."
    for name in axes if tries else ():
        if not any(space.has_effect(name, flow) for flow in flows):
            raise InputError(f"No step or stage of this flow reads {name}. {fix}", 378)
    if len(distinct) == 1:
        raise InputError(f"Every run would be stock OpenROAD. {fix}", 378)
    return list(distinct.values())


def plan(jobs: Mapping[str, Job], choices: list[Choice], workers: Workers) -> Sweep:
    """Read every input, so that a mistake shows before anything runs."""
    runs = {
        label: plan_runs(design, [space.applied(choice, settings) for choice in choices], *workers.programs(design))
        for label, (design, settings) in jobs.items()
    }
    return Sweep(choices, runs)


def complete(sweep: Sweep, workers: Workers, store: Store) -> None:
    """Fill in the results and errors. Settings go one by one over all designs, so an early stop leaves whole rows."""
    runs, titles = dict[str, Run](), dict[str, str]()
    for number in range(len(sweep.choices)):
        for label, row in sweep.runs.items():
            runs.setdefault(row[number].key, row[number])
            titles.setdefault(row[number].key, f"{label} #{number} ({sweep.title(number)})")
    sweep.results |= {key: results for key, run in runs.items() if (results := store.finished(run))}
    missing = {store.begin(run): run for key, run in runs.items() if key not in sweep.results}
    print(f"{len(runs)} runs: {len(sweep.results)} finished earlier, {len(missing)} to make.", file=sys.stderr)
    with contextlib.closing(workers.make(missing)) as outcomes:
        for count, (draft, error) in enumerate(outcomes, len(sweep.results) + 1):
            key = missing[draft].key
            if error:
                sweep.errors[key], outcome = error, "FAILED\n" + textwrap.indent(error, "    ")
            else:
                sweep.results[key] = store.keep(runs[key], draft)
                outcome = f"{sweep.results[key].figures['total_seconds']:.1f} s"
            print(f"[{count}/{len(runs)}] {titles[key]}: {outcome}", file=sys.stderr)
