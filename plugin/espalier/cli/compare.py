"""`espalier compare`: did it help?"""

import argparse
import textwrap

from espalier.cli.job_arguments import add_job_arguments, read_job, stop_cleanly_when_terminated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser, out="comparison")


def run(args: argparse.Namespace) -> int:
    design, settings = read_job(args)

    from espalier.tools.compare import JSON, PAGE, compare
    from espalier.tools.table import comparison_table, notes, rows, skew_advice, tally

    stop_cleanly_when_terminated()
    stock, ours = compare(design, settings, args.out, openroad=args.openroad, threads=args.threads)
    compared = rows(stock.figures, ours.figures)
    summary = (textwrap.fill(sentence, 100, subsequent_indent="  ") for sentence in tally(compared))
    print("", comparison_table(compared), "", *summary, "", *skew_advice(compared), *notes(ours), sep="\n")
    print(f"Wrote {args.out / JSON} and {args.out / PAGE}")
    return 0
