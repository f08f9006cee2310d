"""Find and run the `espalier` command."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pya

SETTING = "espalier-command"


class Problem(Exception):
    """Something that the user can put right. The menu shows its text."""


def find() -> list:
    """The Python that started KLayout, or else the command from the menu, beside this package, or on PATH."""
    if python := os.environ.get("ESPALIER_PYTHON"):
        return [python, "-m", "espalier"]
    chosen = pya.Application.instance().get_config(SETTING)
    beside = [folder / "bin" / "espalier" for folder in Path(__file__).resolve().parents if _is_prefix(folder)]
    for candidate in [chosen] if chosen else [*beside, "espalier"]:
        if executable := shutil.which(candidate):
            return [executable]
    raise Problem(f"Cannot find {chosen or 'the espalier command'}. Choose it with Espalier > Set Command.")


def run(*words: object, allowed: tuple = (0,)) -> str:
    """Run a subcommand and return what it printed. KLayout shows progress meanwhile, and Cancel stops it."""
    # KLayout's settings for its own Python would break another.
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONHOME", "PYTHONPATH")}
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            process = subprocess.Popen(
                [*find(), *map(str, words)], env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=errors
            )
        except OSError as error:
            raise Problem(f"Cannot run {error.filename}: {error.strerror}.") from None
        _wait(process, f"espalier {words[0]}")
        output.seek(0)
        errors.seek(0)
        if process.returncode not in allowed:
            raise Problem(errors.read().decode(errors="replace").strip() or f"espalier {words[0]} was stopped.")
        return output.read().decode()


def _is_prefix(folder: Path) -> bool:
    return (folder / "lib").is_dir()


def _wait(process: subprocess.Popen, title: str) -> None:
    progress = pya.AbsoluteProgress(title, 1)
    progress.format, progress.format_unit = "%.0f s", 10
    try:
        while True:
            try:
                process.wait(0.1)
                return
            except subprocess.TimeoutExpired:
                progress.inc()  # raises when the user cancels
    finally:
        progress._destroy()
        process.kill()
        process.wait()
