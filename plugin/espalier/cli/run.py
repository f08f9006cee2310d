"""`espalier run`: a placed design in, a routed design and its figures out."""

import argparse
import shlex

from espalier.cli.job_arguments import add_job_arguments, read_job, stop_cleanly_when_terminated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser, out="results")


def run(args: argparse.Namespace) -> int:
    design, settings = read_job(args)

    from espalier.tools.flow import SAVED_AS, run_flow
    from espalier.tools.progress import Progress
    from espalier.tools.table import notes, run_table

    stop_cleanly_when_terminated()
    results = run_flow(design, settings, args.out, openroad=args.openroad, threads=args.threads, progress=Progress())
    print("", run_table(results), "", *notes(results), sep="\n")
    if results.figures.get("drc_violations"):
        print(f"The design is NOT clean: {args.out / 'drc.rpt'} lists its violations.")
    print(
        f"Wrote {args.out / SAVED_AS[settings.stop_after]}.def. See it with: espalier view {shlex.quote(str(args.out))}"
    )
    return 0
