"""The settings that a sweep tries: each `--try NAME=VALUE,...`, and their combinations."""

import difflib
import itertools
import math
import random
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from espalier.core.errors import InputError
from espalier.core.options import Option, parse_words
from espalier.engine.commands import COMMANDS
from espalier.engine.stock_options import stock_options
from espalier.host.link import tcl_list
from espalier.tools.job import Settings
from espalier.tools.job_keys import checked

Choice = Mapping[str, str]  # a value for some of the settings; the others are as the job has them

MOST_CHOICES = 10_000
USUAL = ("cts.objective=timing,skew", "route.timing_weight=0,1,4")

_UNCHANGED = "default"
_SIDES = {  # the stock command whose options a side also takes, and the command of each step
    "cts": ("clock_tree_synthesis", {"cts": "clock_tree_synthesis"}),
    "route": (
        "global_route",
        {"buses": "route_buses", "route": "global_route", "steiner": "build_steiner_trees", "layers": "assign_layers"},
    ),
}
_KEYS = {  # of a job, with the stages at which a flow may stop and still use them
    "steps": ("cts", "route", "detail"),
    "repair_args": ("cts", "route", "detail"),
    "espalier_repair_args": ("cts", "route", "detail"),
    "stock_cts_args": ("cts", "route", "detail"),
    "stock_route_args": ("route", "detail"),
    "detail_args": ("detail",),
    "espalier_detail_args": ("detail",),
}
_OF_STEPS = {"espalier_repair_args": "repair", "espalier_detail_args": "detail"}  # keys that only our step reads
_SWITCH = {"on": "on", "true": "on", "1": "on", "off": "off", "false": "off", "0": "off"}


def read_axes(texts: Sequence[str]) -> dict[str, list[str]]:
    """The values of each setting, checked and spelled in one way."""
    axes: dict[str, list[str]] = {}
    for text in texts:
        written, equals, values = text.partition("=")
        if not equals:
            raise InputError(f"--try {text} gives no values. Write it like --try cts.effort=1,3.", 370)
        name = _setting_named(written)
        spelled = [_spelled(name, value.strip()) for value in values.split(",") if value.strip()]
        if not spelled:
            raise InputError(f"--try {text} gives no values. Write them after the =, with no space between.", 370)
        axes[name] = list(dict.fromkeys([*axes.get(name, []), *spelled]))
    return axes


def combinations(axes: Mapping[str, Sequence[str]], samples: int | None) -> list[Choice]:
    """Every combination, or `samples` of them drawn at random. A larger sample starts with the smaller one."""
    count = math.prod(map(len, axes.values()))
    if (wanted := min(count, samples or count)) > MOST_CHOICES:
        fix = "Try fewer values, or draw some of the combinations with --samples."
        raise InputError(f"That makes {wanted:,} combinations, and the most is {MOST_CHOICES:,}. {fix}", 371)
    rows = dict.fromkeys(itertools.product(*axes.values())) if wanted == count else {}
    generator = random.Random(0)
    while len(rows) < wanted:
        rows[tuple(generator.choice(values) for values in axes.values())] = None
    return [{name: value for name, value in zip(axes, row, strict=True) if value != _UNCHANGED} for row in rows]


def has_effect(name: str, settings: Settings) -> bool:
    """Whether a flow with these steps and this last stage reads a setting."""
    if name in _KEYS:
        return settings.stop_after in _KEYS[name] and (name not in _OF_STEPS or _OF_STEPS[name] in settings.steps)
    side, _, option = name.partition(".")
    return (side == "cts" or settings.stop_after != "cts") and option in _options(side, settings.steps)


def applied(choice: Choice, settings: Settings) -> Settings:
    """`settings` with the values of `choice`. Those with no effect are left out, so that like runs are equal."""
    keys = {name: value for name, value in choice.items() if name in _KEYS and settings.stop_after in _KEYS[name]}
    if "steps" in keys:
        keys["steps"] = keys["steps"].replace("+", ",")
    settings = replace(settings, **checked(keys, Path(), "--try"))
    texts: dict[str, Any] = {name: "" for name in _OF_STEPS if not has_effect(name, settings)}
    for side in _SIDES:
        given = _given(side, getattr(settings, f"{side}_args"))
        for name, value in choice.items():
            if name.startswith(f"{side}.") and has_effect(name, settings):
                option = _options(side)[name.partition(".")[2]]
                given[option.name] = value == "on" if option.kind == "flag" else _as_words(option, value)
        texts[f"{side}_args"] = _as_text(given) if _options(side, settings.steps) else ""
    return replace(settings, **texts)


def _options(side: str, steps: Sequence[str] | None = None) -> dict[str, Option]:
    commands = [COMMANDS[command] for step, command in _SIDES[side][1].items() if steps is None or step in steps]
    return {option.name: option for command in commands for option in command.options}


def _setting_named(written: str) -> str:
    known = [*_KEYS, *(f"{side}.{option}" for side in _SIDES for option in _options(side))]
    name = re.sub(r"(^|\.)_+", r"\1", written.strip().lower().replace("-", "_"))
    matches = [name] if name in known else [other for other in known if other.partition(".")[2] == name != ""]
    if len(matches) == 1:
        return matches[0]
    near = matches or difflib.get_close_matches(name, known, 2)
    fix = f"Did you mean {' or '.join(near)}?" if near else f"The settings are {', '.join(known)}."
    raise InputError(f"--try knows no setting {written!r}. {fix}", 370)


def _spelled(name: str, value: str) -> str:
    if value.lower() == _UNCHANGED:
        return _UNCHANGED
    if name == "steps":
        return "+".join(checked({name: value.replace("+", ",")}, Path(), "--try")[name]) or "none"
    if name in _KEYS:
        return value
    side, _, bare = name.partition(".")
    option = _options(side)[bare]
    if option.kind == "flag":
        if value.lower() not in _SWITCH:
            raise InputError(f"--try {name} takes on or off, not {value!r}.", 370)
        return _SWITCH[value.lower()]
    converted = option.value(value.replace("+", " ") if option.kind == "names" else value, f"--try {side}.")
    return (
        "+".join(converted) if option.kind == "names" else option.text(converted) if option.kind == "float" else value
    )


def _given(side: str, text: str) -> dict[str, Any]:
    known = {option.name: option for option in stock_options(_SIDES[side][0])} | _options(side)
    try:
        return parse_words(list(known.values()), tcl_list.split(text), tcl_list.split)
    except ValueError as error:
        raise InputError(f"{side}_args: {error}", 370) from None


def _as_words(option: Option, value: str) -> str | list[str]:
    return value.split("+") if option.kind == "names" else value


def _as_text(given: Mapping[str, Any]) -> str:
    """In the order of the names, so that the order of `--try` does not make a run look new."""
    words: list[Any] = []
    for name, value in sorted(given.items()):
        words += [f"-{name}"] * value if isinstance(value, bool) else [f"-{name}", value]
    return tcl_list.join(words)
