"""The tree builders by name, as in `salt:eps=0.1+size_wires`. The list is read from `espalier.steiner` itself."""

import ast
import difflib
import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from espalier import steiner
from espalier.core.arrays import Array
from espalier.core.errors import InputError
from espalier.core.tree import Tree

Function = Callable[..., Any]

_OWN_ARGUMENTS = ("rc", "slacks", "horizontal", "vertical")  # these come from files and flags, in their own units


def functions_of(first_argument: str) -> dict[str, Function]:
    """The public functions that make trees out of `pins`, or out of a `tree`."""
    found = {name: _function(name, first_argument) for name in steiner.__all__}
    return {name: function for name, function in found.items() if function}


def options_of(function: Function) -> dict[str, Any]:
    """A function's options and their defaults; `inspect.Parameter.empty` where one must be given."""
    return {name: each.default for name, each in list(inspect.signature(function).parameters.items())[1:]}


def own_options(function: Function) -> dict[str, Any]:
    """Those options that may follow a method's name."""
    return {name: default for name, default in options_of(function).items() if name not in _OWN_ARGUMENTS}


def every_method(shared: Mapping[str, Any]) -> list[str]:
    """The builders of one tree that need nothing more than the `shared` options."""
    return [
        name
        for name, function in functions_of("pins").items()
        if name != "all_shortest_trees" and not _missing(function, shared)
    ]


class Method:
    """A builder and the steps after it, each with its options. `shared` options go to the steps that take them."""

    def __init__(self, text: str, shared: Mapping[str, Any]) -> None:
        self.text = text
        parts = re.split(r"\+(?=[A-Za-z])", text.strip())
        self._steps = [_step(part, "tree" if place else "pins", shared) for place, part in enumerate(parts)]

    def takes(self, option: str) -> bool:
        """Whether any step has this option."""
        return any(option in options_of(function) for function, _ in self._steps)

    def build(self, pins: Array) -> dict[str, Tree]:
        """The trees by their labels: one, unless the builder lists several."""
        (builder, options), *later = self._steps
        built = builder(pins, **options)
        trees = (
            {self.text: built} if isinstance(built, Tree) else {f"{self.text} {n}": t for n, t in enumerate(built, 1)}
        )
        for function, options in later:
            trees = {label: function(tree, **options) for label, tree in trees.items()}
        return trees


def _function(name: str, first_argument: str) -> Function | None:
    function = getattr(steiner, name) if name in steiner.__all__ else None
    if not inspect.isfunction(function):
        return None
    signature = inspect.signature(function)
    is_match = next(iter(signature.parameters), None) == first_argument and "Tree" in str(signature.return_annotation)
    return function if is_match else None


def _named(name: str, first_argument: str) -> Function:
    if function := _function(name.lower().replace("-", "_"), first_argument):
        return function
    close = difflib.get_close_matches(name.lower(), functions_of(first_argument), n=1)
    hint = f"did you mean {close[0]}? " if close else ""
    raise InputError(
        f"{name!r} is not a {'method' if first_argument == 'pins' else 'step'}; {hint}--list shows them", 755
    )


def _step(text: str, first_argument: str, shared: Mapping[str, Any]) -> tuple[Function, dict[str, Any]]:
    name, *settings = text.split(":")
    function = _named(name, first_argument)
    options = {option: value for option, value in shared.items() if option in options_of(function)}
    for setting in settings:
        option, _, value = setting.partition("=")
        if option not in own_options(function) or not value:
            known = ", ".join(f"{each}=" for each in own_options(function)) or "none"
            raise InputError(f"{name} has no option {setting!r}; its options are: {known}", 755)
        options[option] = _named(value, "pins") if callable(options_of(function)[option]) else _value(value)
    if missing := _missing(function, options):
        fix = "--congestion" if "horizontal" in missing else f"{name}:{missing[0]}=VALUE"
        raise InputError(f"{name} needs {' and '.join(missing)}; give {fix}", 755)
    return function, options


def _missing(function: Function, options: Mapping[str, Any]) -> list[str]:
    required = (name for name, default in options_of(function).items() if default is inspect.Parameter.empty)
    return [name for name in required if name not in options]


def _value(text: str) -> Any:
    """A number, a list of them, true or false, or else a word."""
    try:
        return float("inf") if text == "inf" else ast.literal_eval(text.title() if text in ("true", "false") else text)
    except (ValueError, SyntaxError, TypeError):
        return text
