"""`espalier bundle`: one folder to mount in a container."""

import argparse
from pathlib import Path

from espalier.cli.job_arguments import stop_cleanly_when_terminated
from espalier.host.install.executable import find_openroad
from espalier.tools.bundle import write_bundle


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="a new or empty folder")
    add("jobs", type=Path, nargs="*", metavar="JOB", help="designs to compile the kernels on, besides the example chip")
    add("--openroad", metavar="FILE", help="the OpenROAD to run those designs with; it is not bundled")


def run(args: argparse.Namespace) -> int:
    stop_cleanly_when_terminated()
    write_bundle(args.folder, args.jobs, find_openroad(args.openroad))
    print(f"Wrote {args.folder}. Move or mount it anywhere, and put its bin/ on PATH.")
    return 0
