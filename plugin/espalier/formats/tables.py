"""Tables of numbers in text files, as people and spreadsheets save them."""

import csv
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from espalier.core.errors import InputError
from espalier.core.files import decode

MAX_BYTES = 64 << 20
# A row costs hundreds of bytes in memory and a value tens, however short their text. These keep a table near 1 GB.
MAX_VALUES = 6_000_000
_MAX_ROWS = 1_001_000  # a million, with titles and comments
_MAX_LINE = 100_000  # characters

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|[-+]?inf", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COMMENT_MARK = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|//|```)")  # #DIV/0! and its like are values that went wrong
_LINE = re.compile(".+")
_REMARK = re.compile(r"\s#\s.*")
_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{ZERO WIDTH SPACE}": "", "\ufeff": "", "\x1a": ""})


class Row(NamedTuple):
    """The fields of one line, without spaces around them."""

    line: int
    fields: list[str]
    is_comment: bool = False


def read_start(path: str, most: int) -> bytes:
    """The first `most` bytes of a file."""
    with Path(path).open("rb") as file:
        return file.read(most)


def read_rows(path: str | os.PathLike[str], read: Callable[[str, int], bytes] = read_start) -> list[Row]:
    """The lines that hold anything, cut at semicolons, tabs, bars, commas or spaces."""
    lines = []
    for number, line in _numbered_lines(_text(read(os.fspath(path), MAX_BYTES + 1))):
        mark = _COMMENT_MARK.match(line)
        if (content := _REMARK.sub("", line[mark.end() :] if mark else line)).strip(' \t,;|"'):
            lines.append((number, content, bool(mark)))
            if len(content) > _MAX_LINE:
                raise InputError(f"line {number} is longer than {_MAX_LINE:,} characters; give each row its own line")
            if len(lines) > _MAX_ROWS:
                raise InputError("the file has more than a million rows; split it")
    sample = [content for _, content, is_comment in lines if not is_comment][-50:]
    # The separator that exposes most numbers. A comma loses a tie, since it may be a decimal mark.
    separator = max(";\t| ,", key=lambda mark: _plausibility([_fields(line, mark) for line in sample]))
    rows, values = [], 0
    for number, content, is_comment in lines:
        rows.append(Row(number, _fields(content, separator), is_comment))
        check_size(values := values + len(rows[-1].fields))
    return rows


def check_size(values: int) -> None:
    """Refuse a table that would not fit in memory."""
    if values > MAX_VALUES:
        raise InputError(f"the table has more than {MAX_VALUES:,} values; split it, or remove unused columns")


def is_number(text: str) -> bool:
    """Whether a field is a number, with a decimal point or comma."""
    return bool(_NUMBER.fullmatch(text))


def as_values(cells: list[tuple[int, str]]) -> list[int | float]:
    """The numbers in fields, each given with its line. Whole numbers stay exact."""
    for line, text in cells:
        if not is_number(text):
            problem = f"{text!r} is not a plain number" if text else "a value is missing"
            raise InputError(f"line {line}: {problem}; correct or remove the row")
    commas = [(line, text) for line, text in cells if "," in text]
    if commas and (all(_MAYBE_THOUSANDS.fullmatch(text) for _, text in commas) or any("." in t for _, t in cells)):
        line, text = commas[0]
        raise InputError(f"line {line}: the comma in {text!r} may mark decimals or thousands; write plain numbers")
    return [int(text) if text.lstrip("+-").isdigit() and len(text) < 19 else _real(text) for _, text in cells]


def read_matrix(path: Path) -> list[list[int | float]]:
    """A table that holds only numbers, as many in each row."""
    try:
        rows = [(line, fields) for line, fields, is_comment in read_rows(path) if not is_comment]
        for line, fields in rows:
            if len(fields) != len(rows[0][1]):
                raise InputError(f"line {line} has {len(fields)} values, and the first {len(rows[0][1])}")
        values = iter(as_values([(line, text) for line, fields in rows for text in fields]))
    except InputError as error:
        raise InputError(f"{path}: {error}", 754) from None
    return [[next(values) for _ in fields] for _, fields in rows]


def _real(text: str) -> float:
    return float(text.replace(",", "."))


def _text(content: bytes) -> str:
    if len(content) > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES >> 20} MB; split it")
    text = decode(content).replace(r"\xb5", "µ").replace(r"\xb0", "°")  # the units in a heading, as Excel saves them
    if "\0" in text:
        raise InputError("the file is not text; save it as CSV in UTF-8")
    return unicodedata.normalize("NFKC", text).translate(_PLAIN)


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not empty, one at a time."""
    number, at = 1, 0
    for line in _LINE.finditer(text):
        number, at = number + line.start() - at, line.end()
        yield number, line[0]


def _fields(line: str, separator: str) -> list[str]:
    line = re.sub(r"^\s*[(\[](.*)[)\]],?\s*$", r"\1", line)  # a row pasted from a Python list
    if separator == " ":
        line = re.sub(r"\s+", " ", re.sub(r"\s+(?=[(\[]\D)", "", line)).strip()  # a unit stays with its heading
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        fields = [line]
    return [field.strip() for field in fields]


def _plausibility(rows: list[list[str]]) -> tuple[int, float]:
    """How many rows have two numbers, and then how many of the rows' fields are numbers."""
    counts = [sum(is_number(field) and not field.endswith(",") for field in fields) for fields in rows]
    filled = sum(bool(field) for fields in rows for field in fields)
    return sum(count >= 2 for count in counts), sum(counts) / max(filled, 1)
