"""The arguments that `espalier run` and `espalier compare` share."""

import argparse
import signal
import sys
from pathlib import Path
from typing import Any

from espalier.core.errors import InputError
from espalier.core.threads import thread_count
from espalier.tools.job import Design, Settings
from espalier.tools.job_file import read_job_file
from espalier.tools.job_keys import KEYS, checked, from_environment, make_job
from espalier.tools.librelane import is_librelane, read_librelane
from espalier.tools.librelane_job import librelane_job
from espalier.tools.orfs import is_orfs, read_orfs
from espalier.tools.orfs_job import orfs_job
from espalier.tools.siliconcompiler_job import is_siliconcompiler, siliconcompiler_job

_FORMS: dict[str, dict[str, Any]] = {
    "file": {"metavar": "FILE"},
    "files": {"metavar": "FILE", "nargs": "+", "action": "extend"},
    "corners": {"metavar": ("NAME FILE", "FILE"), "nargs": "+", "action": "append"},
    "steps": {"metavar": "STEPS"},
    "options": {"metavar": "OPTIONS"},
    "stage": {"metavar": "STAGE"},
    "flag": {"action": "store_true", "default": None},
}
_JOBS = (
    "a TOML file, an ORFS design's config.mk or results folder, a LibreLane run directory, "
    "or a SiliconCompiler build folder"
)
_FLAGS = {"liberty": ["--liberty", "--lib"], "corners": ["--corner"], "signoff_corners": ["--signoff-corner"]}


def add_job_arguments(parser: argparse.ArgumentParser, out: str, *, many: bool = False) -> None:
    """With `many`, `job` is a list, and each run has one thread unless told otherwise."""
    parser.allow_abbrev = False
    parser.epilog = "Flags override the file."
    parser.add_argument("job", nargs="*" if many else "?", type=Path, help=_JOBS)
    parser.add_argument("-o", "--out", type=Path, default=Path(out), metavar="FOLDER", help=f"default: {out}")
    threads, usual = (1, "for each run (default: 1)") if many else (thread_count(), "default: every core")
    parser.add_argument("--threads", type=positive, default=threads, metavar="N", help=usual)
    parser.add_argument("--openroad", metavar="EXE", help="default: OPENROAD_EXE, or the one on PATH, or our own")
    group = parser.add_argument_group("the keys of the TOML file")
    for name, key in KEYS.items():
        flags = _FLAGS.get(name, ["--" + name.replace("_", "-")])
        group.add_argument(*flags, dest=name, help=key.help, **_FORMS[key.kind])


def read_job(args: argparse.Namespace) -> tuple[Design, Settings]:
    """The job that the environment, the file and the flags describe, each overriding the one before."""
    flags = {name: value for name in KEYS if (value := getattr(args, name)) is not None}
    for key in [key for key in flags if KEYS[key].kind == "corners"]:
        corners: dict[str, list[str]] = {}
        for name, *files in flags[key]:
            if not files:
                flag = _FLAGS[key][0]
                raise InputError(f"{flag} {name} has no Liberty file. Write {flag} NAME FILE...", 302)
            corners.setdefault(name, []).extend(files)
        flags[key] = corners
    for name in flags:
        if KEYS[name].kind == "files" and (stray := [word for word in flags[name] if word.endswith((".toml", ".mk"))]):
            raise InputError(f"--{name} took {stray[0]} as one of its files. Put that before the flags.", 302)
    return make_job(
        from_environment(), _described_by(args.job, args.openroad), checked(flags, Path(), "the command line")
    )


def stop_cleanly_when_terminated() -> None:
    """Unwind on SIGTERM and SIGHUP as on Ctrl-C, so that OpenROAD is not left running."""
    for number in signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda received, _: sys.exit(128 + received))


def _described_by(job: Path | None, openroad: str | None) -> dict[str, Any]:
    if job is None:
        return {}
    if not job.exists():
        raise InputError(f"There is no file {job}. Give {_JOBS}.", 300)
    if is_librelane(job):
        return librelane_job(read_librelane(job))
    if is_orfs(job):
        return orfs_job(read_orfs(job))
    if job.is_dir() and not any(job.glob("*.toml")) and is_siliconcompiler(job):
        return siliconcompiler_job(job, openroad)
    if job.is_dir():
        if len(files := list(job.glob("*.toml"))) != 1:
            raise InputError(f"{job} is a folder with {len(files)} TOML files. Give {_JOBS}.", 300)
        job = files[0]
    if kind := next((kind for kind in ("def", "odb") if f".{kind}" in job.suffixes[-2:] and job.suffix != ".toml"), ""):
        raise InputError(f"{job} is a design, not a job. Give it with --{kind}, beside --liberty and --sdc.", 300)
    if job.suffix.lower() in (".json", ".yaml", ".yml"):
        raise InputError(f"{job} is not a job. Give {_JOBS}, such as runs/RUN_1.", 300)
    return read_job_file(job)


def positive(text: str) -> int:
    """An argument's type: a whole number from 1 up."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number from 1 up, not {text!r}")
    return int(text)
