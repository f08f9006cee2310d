"""`espalier sweep`: which settings are best for these designs?"""

import argparse
import contextlib
import functools
import math
import shlex
import sys
from collections.abc import Mapping
from dataclasses import asdict

from espalier.cli.job_arguments import add_job_arguments, positive, read_job, stop_cleanly_when_terminated
from espalier.tools import table
from espalier.tools.job import Settings
from espalier.tools.job_keys import KEYS, VARIABLES
from espalier.tools.sweep import report, search, space
from espalier.tools.sweep.cluster import ray_workers
from espalier.tools.sweep.local import Limits, LocalWorkers
from espalier.tools.sweep.store import INDEX, PLOT, open_store
from espalier.tools.sweep.tradeoffs import rankings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--try",
        dest="tries",
        action="append",
        default=[],
        metavar="NAME=VALUE,...",
        help=f"a setting and its values; repeat it to try every combination (default: {' and '.join(space.USUAL)})",
    )
    add("--samples", type=positive, metavar="N", help="try only N of the combinations, drawn at random")
    add("-j", "--jobs", type=positive, metavar="N", help="runs at a time (default: as many as there are cores for)")
    add("--timeout", type=positive, metavar="SECONDS", help="give up on a run that takes longer")
    add("--ray", metavar="ADDRESS", help="run on a Ray cluster: auto, HOST:PORT or ray://HOST:PORT")
    add_job_arguments(parser, out="sweep", many=True)


def run(args: argparse.Namespace) -> int:
    jobs = {
        "the design" if path is None else str(path): search.Job(
            *read_job(argparse.Namespace(**vars(args) | {"job": path}))
        )
        for path in args.job or [None]
    }
    choices = search.choices_for(list(jobs.values()), args.tries, args.samples)
    select = functools.partial(_command, args, jobs)
    stop_cleanly_when_terminated()
    with _workers(args) as workers:
        sweep = search.plan(jobs, choices, workers)
        with open_store(args.out) as store:
            try:
                search.complete(sweep, workers, store)
            except (KeyboardInterrupt, SystemExit):
                print("The finished runs are kept. Give the same command to resume.", file=sys.stderr)
                raise
            finally:
                store.write_index(report.as_json(sweep, ranked := rankings(sweep), select))
            written = [INDEX, PLOT] if report.plot(ranked, args.out / PLOT) else [INDEX]
    for ranking in ranked:
        print("", report.as_text(sweep, ranking, select), sep="\n")
    print("", *dict.fromkeys(table.notes(results)[0] for results in sweep.results.values()), sep="\n")
    if failed := len(sweep.errors):
        print(f"{failed} run{'s' * (failed > 1)} FAILED, and {INDEX} says why. The same command tries again.")
    print("Wrote " + " and ".join(str(args.out / name) for name in written))
    return int(not all(ranking.figures.keys() - {0} for ranking in ranked if ranking.design))


def _workers(args: argparse.Namespace) -> contextlib.AbstractContextManager[search.Workers]:
    arguments = args.jobs, Limits(args.threads, args.timeout or math.inf), args.openroad
    return contextlib.nullcontext(LocalWorkers(*arguments)) if args.ray is None else ray_workers(args.ray, *arguments)


def _command(args: argparse.Namespace, jobs: Mapping[str, search.Job], label: str, settings: Settings) -> str:
    """The `espalier run` line for one run: the flags that the sweep was given, and whatever it changed."""
    words = ["espalier", "run", *[label] * bool(args.job)]
    ours, theirs = asdict(settings), asdict(jobs[label].settings)
    for name, key in KEYS.items():
        flag, given = "--" + name.replace("_", "-"), getattr(args, name)
        if name == "steps":
            words += [flag, ",".join(settings.steps) or "none"]
        elif name in ours:
            if given is not None or ours[name] != theirs[name] or (name in VARIABLES and ours[name]):
                is_lone_option = ours[name].startswith("-") and " " not in ours[name]
                words += [f"{flag}={ours[name]}"] if is_lone_option else [flag, ours[name]]
        elif key.kind == "corners":
            words += [word for corner in given or () for word in (flag.removesuffix("s"), *corner)]
        elif given is not None:
            words += [flag, *{"flag": [], "file": [given]}.get(key.kind, given)]
    return shlex.join(words + ["--openroad", args.openroad] * bool(args.openroad and args.ray is None))
