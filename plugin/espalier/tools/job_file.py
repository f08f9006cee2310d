"""The job file: the inputs of `espalier run` and `espalier compare`, as TOML."""

from pathlib import Path
from typing import Any

from espalier.core.errors import InputError
from espalier.formats.toml_file import read_toml
from espalier.tools.job_keys import checked

VERSION = 1
_LIMIT = 1 << 20


def read_job_file(path: Path) -> dict[str, Any]:
    """The checked values of a job file, whose paths are relative to it. A file that names no format is of the first."""
    if path.stat().st_size > _LIMIT:
        raise InputError(f"{path} is over 1 MB, so it is not a job file. Give a design with --def or --odb.", 300)
    return checked(read_toml(path, VERSION, 300), path.parent, str(path))
