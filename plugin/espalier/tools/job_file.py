"""The job file: the inputs of `espalier run` and `espalier compare`, as TOML."""

import re
import sys
from pathlib import Path
from typing import Any

from espalier.core.errors import InputError
from espalier.core.files import decode
from espalier.tools.job_keys import checked

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1
_LIMIT = 1 << 20


def read_job_file(path: Path) -> dict[str, Any]:
    """The checked values of a job file, whose paths are relative to it. A file that names no format is of the first."""
    if path.stat().st_size > _LIMIT:
        raise InputError(f"{path} is over 1 MB, so it is not a job file. Give a design with --def or --odb.", 300)
    text = decode(path.read_bytes())
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_advice(text, str(error))}", 300) from None
    for key in [key for key in values if key.lower() == "format"]:
        version = str(values.pop(key)).strip().removesuffix(".0")
        if not version.isdecimal() or int(version) < 1:
            raise InputError(f"{path}: format is {version!r}. Write format = {VERSION}.", 300)
        if int(version) > VERSION:
            raise InputError(
                f"{path} is of format {version}, and this Espalier reads up to format {VERSION}. Upgrade Espalier.", 300
            )
    return checked(values, path.parent, str(path))


def _advice(text: str, error: str) -> str:
    """The line at fault, and what is usually wrong with such a line."""
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if not line or not line.replace("\xa0", " ").isprintable():
        return ""
    if "\\" in line:
        fix = "Write paths with / in place of \\."
    elif re.search("[\u2018\u2019\u201c\u201d\xa0]", line):
        fix = 'Use straight quotes (") and plain spaces.'
    else:
        fix = 'Write each key once, as key = "text" or key = ["text", "text"].'
    return f"\n  {line[:200]}\n{fix}"
