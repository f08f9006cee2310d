"""Boolean functions as Liberty writes them."""

import functools
import re

from espalier.core.errors import InputError
from espalier.model.cells import Sense

_TOKEN = re.compile(r"[\w.]+(?:\[\d+\])?|[^\s\\]")
_MOST_INPUTS = 16


@functools.cache
def sense_of(function: str, pin: str) -> Sense:
    """How `function` follows `pin`: non_unate if both ways, or not at all."""
    tokens = _TOKEN.findall(function)
    others = sorted({token for token in tokens if token[0].isalpha() or token[0] == "_"} - {pin})
    if pin not in tokens or len(others) > _MOST_INPUTS:
        return "non_unate"
    # Each value is a whole truth table, one bit a row.
    ones = (1 << (1 << len(others))) - 1
    columns = {name: ones // ((1 << (1 << place)) + 1) for place, name in enumerate(others)} | {"0": 0, "1": ones}
    try:
        low, high = (_either(tokens[::-1], columns | {pin: level}) & ones for level in (0, ones))
    except (IndexError, KeyError):
        raise InputError(f"cannot read the function {function!r}", 757) from None
    rises, falls = bool(high & ~low), bool(low & ~high)
    return "non_unate" if rises == falls else "positive_unate" if rises else "negative_unate"


def _either(tokens: list[str], columns: dict[str, int]) -> int:
    value = _both(tokens, columns)
    while tokens and tokens[-1] in "+|":
        tokens.pop()
        value |= _both(tokens, columns)
    return value


def _both(tokens: list[str], columns: dict[str, int]) -> int:
    value = _differ(tokens, columns)
    while tokens and tokens[-1] not in "+|)":
        if tokens[-1] in "*&":  # a space alone also means "and"
            tokens.pop()
        value &= _differ(tokens, columns)
    return value


def _differ(tokens: list[str], columns: dict[str, int]) -> int:
    value = _operand(tokens, columns)
    while tokens and tokens[-1] == "^":
        tokens.pop()
        value ^= _operand(tokens, columns)
    return value


def _operand(tokens: list[str], columns: dict[str, int]) -> int:
    token = tokens.pop()
    if token == "!":
        return ~_operand(tokens, columns)
    value = _either(tokens, columns) if token == "(" else columns[token]
    if token == "(":
        tokens.pop()
    while tokens and tokens[-1] == "'":
        tokens.pop()
        value = ~value
    return value
