"""A TOML file of settings that a user typed, with its format version."""

import re
import sys
from pathlib import Path
from typing import Any

from espalier.core.errors import InputError
from espalier.core.files import check_format, decode

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def read_toml(path: Path, newest: int, number: int) -> dict[str, Any]:
    """The values, less `format`, which is 1 if absent and may be up to `newest`. An error gets `number`."""
    text = decode(path.read_bytes())
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_advice(text, str(error))}", number) from None
    for key in [key for key in values if key.lower() == "format"]:
        version = str(values.pop(key)).strip().removesuffix(".0")
        if not version.isdecimal() or int(version) < 1:
            raise InputError(f"{path}: format is {version!r}. Write format = {newest}.", number)
        check_format(path, int(version), newest, number)
    return values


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
