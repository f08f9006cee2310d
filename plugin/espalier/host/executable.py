"""Which OpenROAD to run."""

import os
import shutil
from pathlib import Path

from espalier.core.errors import InputError


def find_openroad(given: str | os.PathLike[str] | None = None) -> Path:
    """The executable that was given, or `OPENROAD_EXE`, or `openroad` on PATH."""
    name = os.fspath(given or os.environ.get("OPENROAD_EXE") or "openroad")
    if found := shutil.which(name):
        return Path(found).absolute()
    raise InputError(f"{name} is not an executable. Give --openroad or set OPENROAD_EXE.", 30)
