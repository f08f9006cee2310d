"""`espalier doctor`: what was found, and what to do about what was not."""

import argparse
import importlib
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path

import espalier
from espalier.core.cache import cache_dir
from espalier.core.errors import EspalierError
from espalier.core.resources import resource
from espalier.host.install import provide
from espalier.host.install.executable import own_openroad
from espalier.host.link import tcl_list

Finding = tuple[str, str, str]  # ok, note or FAIL; the subject; what was found and what to do

_PROBE = """
puts "probe version [ord::openroad_version]"
source %s
if {[set missing [espalier::host::missing_commands]] ne ""} { puts "probe lacks [join $missing {, }]" }
if {[catch espalier::engine::start message]} { puts "probe engine $message" } else { puts "probe engine ok" }
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--openroad", metavar="FILE", help="the OpenROAD executable to check")


def run(args: argparse.Namespace) -> int:
    failed = False
    for check in (_installation(), _openroad(args.openroad), _other_programs()):
        for state, subject, text in check:
            print(f"{state:5} {subject:9} {text}", flush=True)
            failed |= state == "FAIL"
    return int(failed)


def _installation() -> Iterator[Finding]:
    yield "ok", "Espalier", f"{espalier.__version__} on Python {platform.python_version()} ({sys.executable})"
    scripts, found = Path(sysconfig.get_path("scripts")), shutil.which("espalier")
    if not found:
        yield "note", "PATH", f"has no `espalier`, which flows call. Add {scripts} to it."
    elif (scripts / "espalier").exists() and not (scripts / "espalier").samefile(found):
        yield "note", "PATH", f"leads to another installation, {found}. Put {scripts} ahead of it."
    for name in ("NumPy", "SciPy", "Numba"):
        try:
            yield "ok", name, importlib.import_module(name.lower()).__version__
        except ImportError as error:
            yield "FAIL", name, f"does not load ({error}). Reinstall espalier-eda in a new environment."
    if cache_dir().parent == Path(tempfile.gettempdir()) and cache_dir().name.startswith("espalier-"):
        yield "note", "Cache", f"{cache_dir()} is temporary. Set ESPALIER_CACHE to a folder that you can write."
    else:
        yield "ok", "Cache", str(cache_dir())


def _openroad(given: str | None) -> Iterator[Finding]:
    try:
        found = own_openroad(given)
        if not found and not provide.unsupported_reason() and not provide.wheel_folder().is_dir():
            fix = "The first command that needs it fetches OpenROAD's wheel; `espalier openroad -version` does so now."
            yield "note", "OpenROAD", f"is not on PATH or in OPENROAD_EXE. {fix}"
            return
        executable, origin = found or (provide.provide_openroad(), "Espalier's cache")
        facts, log = _probe(executable)
    except (EspalierError, OSError, subprocess.TimeoutExpired) as error:
        yield "FAIL", "OpenROAD", str(error)
        return
    other = "Unset OPENROAD_EXE and take it off PATH, and Espalier provides one that works."
    if "version" not in facts:
        fix = other if found else f"Delete {provide.wheel_folder()} to have it fetched again."
        yield "FAIL", "OpenROAD", f"{executable} does not run Tcl ({log.strip()[-300:] or 'no output'}). {fix}"
        return
    yield "ok", "OpenROAD", f"{facts['version']} at {executable}, from {origin}"
    if "lacks" in facts:
        yield "FAIL", "OpenROAD", f"has no {facts['lacks']}. Use one of the builds in docs/hosts.md. {other}"
    if facts.get("engine") == "ok":
        yield "ok", "Engine", "starts from OpenROAD's Tcl"
    else:
        yield "FAIL", "Engine", facts.get("engine") or log.strip()[-300:]


def _probe(executable: Path) -> tuple[dict[str, str], str]:
    """What OpenROAD says of itself, in the user's environment as it is."""
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        script = Path(folder, "probe.tcl")
        script.write_text(_PROBE % tcl_list.join([resource("tcl/espalier.tcl")]), encoding="utf-8")
        command = [str(executable), "-no_init", "-no_splash", "-exit", str(script)]
        ran = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=120)
    log = os.fsdecode(ran.stdout + ran.stderr)
    return dict(line.split(" ", 2)[1:] for line in log.splitlines() if line.startswith("probe ")), log


def _other_programs() -> Iterator[Finding]:
    for program, subject, use in (
        ("klayout", "KLayout", "to browse results; `espalier view --png` works without it"),
        ("make", "make", "to use OpenROAD-flow-scripts"),
    ):
        found = shutil.which(program)
        yield ("ok", subject, found) if found else ("note", subject, f"is not on PATH. Install it {use}.")
