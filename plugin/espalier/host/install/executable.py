"""Which OpenROAD to run."""

import os
import shutil
from pathlib import Path

from espalier.core.errors import InputError


def find_openroad(given: str | os.PathLike[str] | None = None) -> Path:
    """The user's own OpenROAD, or else the one that Espalier provides, which is fetched if need be."""
    if own := own_openroad(given):
        return own[0]
    from espalier.host.install.provide import provide_openroad

    return provide_openroad()


def own_openroad(given: str | os.PathLike[str] | None = None) -> tuple[Path, str] | None:
    """The executable that was given, or `OPENROAD_EXE`, or `openroad` on PATH; and which of the three it is."""
    for name, origin in ((given, "--openroad"), (os.environ.get("OPENROAD_EXE"), "OPENROAD_EXE")):
        if name:
            if found := shutil.which(Path(name).expanduser() if str(name).startswith("~") else name):
                return Path(found).absolute(), origin
            fix = "Name the openroad executable itself, or leave it out to have Espalier find or provide one."
            raise InputError(f"{origin} is {os.fspath(name)}, which is not a program. {fix}", 30)
    found = shutil.which("openroad")
    return (Path(found).absolute(), "PATH") if found else None
