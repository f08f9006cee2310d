"""An option is declared once, and feeds Tcl, Python, the command line and the docs."""

import difflib
import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from espalier.core.errors import InputError

if TYPE_CHECKING:
    import argparse

_BAD_OPTION = 10
_BAD_VALUE = 11
# By an option's unit: what it measures, the other unit that Liberty files use, and the size of each that it takes.
_QUANTITIES = {
    "ps": ("time", "ns", {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "us": 1e6}),
    "fF": ("capacitance", "pF", {"ff": 1.0, "pf": 1e3}),
}


class _Implausible(float):
    """A number that came with no unit, and is too small to have been meant in the option's."""


@dataclass(frozen=True)
class Option:
    """One setting of a step: `-name` in Tcl, `name=` in Python, `--name` on the command line.

    A step gets a flag as a bool, names as a tuple of strings and a path as a string. An option that was not given has
    its default, which is False for a flag, empty for names and otherwise None.

    A time or a capacitance may come with a unit. With none it is in `unit`, and draws a warning if it is above 0 and
    no more than `implausible`.
    """

    name: str
    kind: Literal["flag", "int", "float", "text", "names", "path"]
    help: str
    default: Any = None
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    unit: str = ""
    implausible: float = 1.0

    @property
    def placeholder(self) -> str:
        """What stands for the value in a usage line."""
        if self.unit in _QUANTITIES:
            return _QUANTITIES[self.unit][0]
        words = {"flag": "", "int": "count", "float": "number", "text": "name", "names": "names", "path": "file"}
        return "|".join(self.choices) or words[self.kind]

    @property
    def limits(self) -> str:
        """The minimum and maximum, in words."""
        bounds = (("at least", self.minimum), ("at most", self.maximum))
        return " and ".join(f"{word} {bound:g}" for word, bound in bounds if bound is not None)

    @property
    def description(self) -> str:
        """The help, with the unit and the default."""
        notes = [self.unit] if self.unit else []
        if self.kind != "flag" and self.default not in (None, "", ()):
            notes.append(f"default {' '.join(self.default) if self.kind == 'names' else self.default}")
        return self.help.rstrip(".") + (f" ({'; '.join(notes)})." if notes else ".")

    def value(self, given: Any, prefix: str = "") -> Any:
        """`given` as the step takes it, or the default for None. Errors name the option with `prefix` before it."""
        if given is None:
            return {"flag": False, "names": ()}.get(self.kind) if self.default is None else self.default
        try:
            value = self._quantity(given) if self.unit in _QUANTITIES else _CONVERTERS[self.kind](given)
        except (TypeError, ValueError, OverflowError):
            pass
        else:
            if self._allows(value):
                return value
        raise InputError(f"{prefix}{self.name} takes {self._expected()}, not {given!r}.", _BAD_VALUE)

    def text(self, value: float) -> str:
        """A checked number as a word that gives it back, and draws a warning only if the original did."""
        needs_unit = self.unit in _QUANTITIES and 0 < value <= self.implausible and not isinstance(value, _Implausible)
        return f"{value:.12g}{self.unit if needs_unit else ''}"

    def _quantity(self, given: Any) -> float:
        if isinstance(given, str) and (parts := re.fullmatch(r"(.*[\d.])\s*([a-z]+)", given.strip().lower())):
            sizes = _QUANTITIES[self.unit][2]
            if parts[2] not in sizes:
                raise ValueError
            return _number(f"{_number(parts[1]) * sizes[parts[2]]:.12g}")  # 0.07ns is 70, not 70.00000000000001
        number = _number(given)
        return _Implausible(number) if 0 < number <= self.implausible else number

    def _allows(self, value: Any) -> bool:
        too_low = self.minimum is not None and value < self.minimum
        too_high = self.maximum is not None and value > self.maximum
        return not (too_low or too_high) and (not self.choices or value in self.choices)

    def _expected(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        limits = f" of {self.limits}" if self.limits else ""
        if self.unit in _QUANTITIES:
            quantity, other, _ = _QUANTITIES[self.unit]
            return f"a {quantity}{limits}, such as 100, 100{self.unit} or 0.1{other}"
        return _KIND_NAMES[self.kind] + limits


def validate(options: Sequence[Option], given: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A value for every option: the one in `given`, checked and converted, or the default."""
    names = [option.name for option in options]
    for name in given:
        if name not in names:
            raise unknown_option(name, names, prefix)
    return {option.name: option.value(given.get(option.name), prefix) for option in options}


def unit_warnings(options: Sequence[Option], values: Mapping[str, Any]) -> Iterator[str]:
    """A warning for each of the validated `values` that was most likely meant in another unit."""
    for option in options:
        if isinstance(value := values.get(option.name), _Implausible):
            unit, other = option.unit, _QUANTITIES[option.unit][1]
            text = f"-{option.name} {value:g} is taken as {value:g} {unit}, which is next to nothing."
            yield f"{text} For {other}, write {value:g}{other}. If you mean it, write {value:g}{unit}."


def parse_words(
    options: Sequence[Option], words: Iterable[str], split: Callable[[str], list[str]] = str.split
) -> dict[str, Any]:
    """The options in Tcl-style `words`, not yet validated. As in OpenROAD, a unique prefix names an option."""
    by_name = {option.name: option for option in options}
    given: dict[str, Any] = {}
    remaining, unit_may_follow = iter(words), ""
    for word in remaining:
        if unit_may_follow and word.isalpha():
            given[unit_may_follow] += f" {word}"
            unit_may_follow = ""
            continue
        if not word.startswith("-"):
            raise InputError(f"Expected an option but got {word!r}. Put a list of names in braces.", _BAD_OPTION)
        name = word[1:]
        matches = [name] if name in by_name else [other for other in by_name if name and other.startswith(name)]
        if len(matches) != 1:
            raise unknown_option(name, matches or by_name, "-")
        option = by_name[matches[0]]
        unit_may_follow = option.name if option.unit in _QUANTITIES else ""
        if option.kind == "flag":
            given[option.name] = True
            continue
        text = next(remaining, None)
        if text is None or (text.startswith("-") and text[1:] in by_name):
            raise InputError(f"-{option.name} needs a value.", _BAD_VALUE)
        try:
            given[option.name] = split(text) if option.kind == "names" else text
        except ValueError as error:
            raise InputError(f"-{option.name} takes a list of names: {error}.", _BAD_VALUE) from None
    return given


def unknown_option(name: str, known: Collection[str], prefix: str) -> InputError:
    """The error for an option that does not exist, with the nearest that do."""
    near = difflib.get_close_matches(name.strip("-").replace("-", "_"), list(known), 2)
    listed = [prefix + other for other in near or known]
    fix = f"Did you mean {' or '.join(listed)}?" if near else f"The options are: {', '.join(listed) or 'none'}."
    return InputError(f"Unknown option {prefix}{name}. {fix}", _BAD_OPTION)


def to_words(options: Sequence[Option], values: Mapping[str, Any]) -> list[Any]:
    """The Tcl arguments that give `values`, for `Host.call` or `tcl_list.join`. Defaults are left out."""
    checked = validate(options, values)
    words: list[Any] = []
    for option in options:
        if (value := checked[option.name]) != option.value(None):
            word = option.text(value) if option.unit in _QUANTITIES else value
            words += [f"-{option.name}"] if option.kind == "flag" else [f"-{option.name}", word]
    return words


def add_arguments(parser: "argparse._ActionsContainer", options: Sequence[Option]) -> None:
    """Add each option as `--<name>`, with dashes for underscores. `from_arguments` reads them back."""
    for option in options:
        shape: dict[str, Any] = {"action": "store_true"} if option.kind == "flag" else {"metavar": option.placeholder}
        if option.kind == "names":
            shape["nargs"] = "+"
        flag = "--" + option.name.replace("_", "-")
        parser.add_argument(flag, default=None, help=option.description.replace("%", "%%"), **shape)


def from_arguments(args: "argparse.Namespace", options: Sequence[Option]) -> dict[str, Any]:
    """The options that were given on the command line, checked and converted."""
    given = {option: getattr(args, option.name) for option in options}
    return {option.name: option.value(value) for option, value in given.items() if value is not None}


def _flag(given: Any) -> bool:
    if given not in (True, False):
        raise ValueError
    return bool(given)


def _number(given: Any) -> float:
    if isinstance(given, bool) or not math.isfinite(number := float(given)):
        raise ValueError
    return number


def _whole_number(given: Any) -> int:
    if not (number := _number(given)).is_integer():
        raise ValueError
    return int(number)


def _text(given: Any) -> str:
    if not isinstance(given, str):
        raise TypeError
    return given


def _names(given: Any) -> tuple[str, ...]:
    names = given.split() if isinstance(given, str) else given
    return tuple(name.getName() if hasattr(name, "getName") else _text(name) for name in names)


_CONVERTERS: dict[str, Callable[[Any], Any]] = {
    "flag": _flag,
    "int": _whole_number,
    "float": _number,
    "text": _text,
    "names": _names,
    "path": os.fsdecode,
}
_KIND_NAMES = {
    "flag": "True or False",
    "int": "a whole number",
    "float": "a number",
    "text": "text",
    "names": "a list of names",
    "path": "a file name",
}
