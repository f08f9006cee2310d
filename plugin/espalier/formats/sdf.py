"""The delays in an SDF file as OpenSTA writes it, one entry a line, with names reduced to 64-bit keys.

A key ignores backslashes, so a pin has the same one whether SDF, SDC or the database spells its name.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel

_SEED, _PRIME = -3750763034362895579, 1099511628211  # FNV-1a
_NEWLINE, _SPACE, _QUOTE, _OPEN, _CLOSE, _MINUS, _POINT, _SLASH, _ZERO, _COLON, _BACKSLASH = b'\n "()-./0:\\'
_INTERCONNECT, _IOPATH, _INSTANCE, _CELLTYPE = (
    int.from_bytes(word, "big") for word in (b"(INTER", b"(IOPAT", b"(INSTA", b"(CELLT")
)
_PICOSECONDS = {b"ps": 1.0, b"ns": 1e3, b"us": 1e6}


class Delays(NamedTuple):
    """The INTERCONNECT and IOPATH entries, in the file's order.

    Attributes:
        tails, heads: the keys of the two pins.
        kinds: the key of `cell/from/to` for an arc of a cell.
        positions: how many arcs from the same pin come before it; -1 for a wire.
        delays: in ps, indexed [entry, rise or fall at the head, early or late].
    """

    tails: Ints
    heads: Ints
    kinds: Ints
    positions: Ints
    delays: Floats


def read_delays(content: bytes) -> Delays:
    """Parse an SDF file."""
    room = content.count(b"\n")
    found = Delays._make([*(np.zeros(room, np.int64) for _ in range(4)), np.zeros((room, 2, 2))])
    count = _parse(np.frombuffer(content, np.uint8), found)
    found.delays[:count] *= picoseconds(content)
    return Delays(*(column[:count] for column in found))  # type: ignore[arg-type]


def picoseconds(content: bytes) -> float:
    """How many there are in an SDF file's unit of time."""
    scale = re.search(rb"\(TIMESCALE (\d+)(.s)\)", content)
    return int(scale[1]) * _PICOSECONDS[scale[2]] if scale else 1.0


def name_keys(names: Sequence[str]) -> Ints:
    """The key of each name."""
    keys = np.empty(len(names), np.int64)
    _hash_lines(np.frombuffer("\n".join([*names, ""]).encode(), np.uint8), keys)
    return keys


@kernel(allocates=False)
def _hash_lines(text: Array, keys: Ints) -> None:
    line, key = 0, _SEED
    for letter in text:
        if letter == _NEWLINE:
            keys[line] = key
            line, key = line + 1, _SEED
        elif letter != _BACKSLASH:
            key = (key ^ int(letter)) * _PRIME


@kernel(allocates=False)
def _name(text: Array, at: int, key: int) -> tuple[int, int]:
    """Extend a key by the name at `at`; also return where the next word starts."""
    while text[at] != _SPACE and text[at] != _CLOSE and text[at] != _QUOTE:
        if text[at] == _BACKSLASH:
            at += 1
        if text[at] != _BACKSLASH:
            key = (key ^ int(text[at])) * _PRIME
        at += 1
    return key, at + 1


@kernel(allocates=False)
def _number(text: Array, at: int) -> tuple[float, int]:
    value, divisor, sign = 0.0, 0.0, 1.0
    while text[at] != _COLON and text[at] != _CLOSE:
        if text[at] == _MINUS:
            sign = -1.0
        elif text[at] == _POINT:
            divisor = 1.0
        else:
            value, divisor = value * 10 + (text[at] - _ZERO), divisor * 10
        at += 1
    return sign * value / max(divisor, 1.0), at


@kernel(allocates=False)
def _rise_and_fall(text: Array, at: int, delays: Floats, entry: int) -> None:
    """Read `(early::late) (early::late)`, where the first may be empty or stand for both."""
    early = late = 0.0
    for edge in range(2):
        if text[at] == _OPEN:
            early, at = _number(text, at + 1)
            if text[at] == _COLON:
                late, at = _number(text, at + 2)
            at += 2 if text[at + 1] == _SPACE else 1
        delays[entry, edge, 0], delays[entry, edge, 1] = early, late


@kernel(allocates=False)
def _parse(text: Array, found: Delays) -> int:
    count = at = cell = instance = 0
    while at + 6 < len(text):
        while text[at] == _SPACE:
            at += 1
        word = 0
        for place in range(at, min(at + 6, len(text))):
            word = word * 256 + int(text[place])
        if word == _CELLTYPE:
            cell = (_name(text, at + 11, _SEED)[0] ^ _SLASH) * _PRIME
        elif word == _INSTANCE and text[at + 9] == _SPACE:
            instance = (_name(text, at + 10, _SEED)[0] ^ _SLASH) * _PRIME
        elif word == _INTERCONNECT:
            found.tails[count], at = _name(text, at + 14, _SEED)
            found.heads[count], at = _name(text, at, _SEED)
            found.positions[count] = -1
        elif word == _IOPATH:
            kind = (_name(text, at + 8, cell)[0] ^ _SLASH) * _PRIME
            found.tails[count], at = _name(text, at + 8, instance)
            found.kinds[count] = _name(text, at, kind)[0]
            found.heads[count], at = _name(text, at, instance)
            if count and found.tails[count - 1] == found.tails[count]:
                found.positions[count] = found.positions[count - 1] + 1
        if word in (_INTERCONNECT, _IOPATH):
            _rise_and_fall(text, at, found.delays, count)
            count += 1
        while at < len(text) - 1 and text[at] != _NEWLINE:
            at += 1
        at += 1
    return count
