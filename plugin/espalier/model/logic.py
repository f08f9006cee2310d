"""Boolean functions as Liberty writes them."""

import functools
import re
from collections.abc import Mapping, Sequence

from espalier.core.errors import InputError
from espalier.model.cells import Cell, Sense

_TOKEN = re.compile(r"[\w.]+(?:\[\d+\])?|[^\s\\]")
_MOST_INPUTS = 16


@functools.cache
def sense_of(function: str, pin: str) -> Sense:
    """How `function` follows `pin`: non_unate if both ways, or not at all."""
    keeps, inverts = follows(function, pin, {}) if pin in _names(function) else (True, True)
    return "non_unate" if keeps == inverts else "positive_unate" if keeps else "negative_unate"


def follows(function: str, pin: str, constants: Mapping[str, int]) -> tuple[bool, bool]:
    """Whether `function` can rise when `pin` does, and whether it can fall, with some other pins held constant."""
    others = sorted(_names(function) - {pin, *constants})
    if len(others) > _MOST_INPUTS:
        return True, True
    low, high = (truth_table(function, others, {**constants, pin: level}) for level in (0, 1))
    return bool(high & ~low), bool(low & ~high)


def can_hold(condition: str, constants: Mapping[str, int]) -> bool:
    """Whether a condition can be true, with some pins held constant."""
    others = sorted(_names(condition) - {*constants})
    return len(others) > _MOST_INPUTS or truth_table(condition, others, constants) != 0


@functools.cache
def share_of_states(condition: str) -> float:
    """The share of its pins' states in which a condition holds. An empty one always does."""
    names = sorted(_names(condition))
    if len(names) > _MOST_INPUTS:
        return 0.5
    return truth_table(condition, names, {}).bit_count() / 2 ** len(names) if names else 1.0


def interchangeable(cell: Cell, one: str, other: str) -> bool:
    """Whether a cell of plain logic does the same with the signals on two of its inputs exchanged."""
    inputs = [pin.name for pin in cell.inputs]
    is_plain = all(pin.function and not pin.three_state and _names(pin.function) <= {*inputs} for pin in cell.outputs)
    if cell.kind != "logic" or not cell.outputs or not is_plain or len(inputs) > _MOST_INPUTS:
        return False
    exchanged = [{one: other, other: one}.get(name, name) for name in inputs]
    return all(
        truth_table(pin.function, inputs, {}) == truth_table(pin.function, exchanged, {}) for pin in cell.outputs
    )


def truth_table(function: str, inputs: Sequence[str], constants: Mapping[str, int]) -> int:
    """A function's value for each setting of the inputs, one bit a row."""
    ones = (1 << (1 << len(inputs))) - 1
    columns = {name: ones // ((1 << (1 << place)) + 1) for place, name in enumerate(inputs)} | {"0": 0, "1": ones}
    try:
        return (
            _either(_TOKEN.findall(function)[::-1], columns | {pin: ones * level for pin, level in constants.items()})
            & ones
        )
    except (IndexError, KeyError):
        raise InputError(f"cannot read the function {function!r}", 757) from None


def _names(function: str) -> set[str]:
    return {token for token in _TOKEN.findall(function) if token[0].isalpha() or token[0] == "_"}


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
