"""The registry of messages holds what the Python and the Tcl say, and the generated pages are current."""

import ast
import re
import runpy
from collections import Counter
from pathlib import Path

import pytest

from espalier.core import errors, messages

ROOT = Path(__file__).resolve().parents[1]
PAGES = runpy.run_path(str(ROOT / "docs/make_pages.py"))["PAGES"]
LEVELS = ("ERROR", "WARNING", "INFO")
ERRORS = {name: kind for name, kind in vars(errors).items() if isinstance(kind, type)}
REGISTERED = {(message.level, number) for topic in messages.TOPICS.values() for number, message in topic.items()}


def sources(pattern):
    return [path for folder in ("plugin", "tcl", "flows") for path in (ROOT / folder).rglob(pattern)]


def python_uses(text):
    """Each (level, number) that is raised or logged. A number that is only passed on is not seen."""
    tree = ast.parse(text)
    constants = {}
    for node in tree.body:
        if isinstance(node, ast.Assign):
            names, values = (getattr(side, "elts", [side]) for side in (node.targets[0], node.value))
            constants |= dict(zip(map(ast.unparse, names), values, strict=False))

    def literal(node):
        return getattr(constants.get(getattr(node, "id", None), node), "value", None)

    for node in ast.walk(tree):
        if not isinstance(node, ast.Call | ast.Tuple):
            continue
        name = ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else "log"
        given = [*node.args, *(keyword.value for keyword in node.keywords)] if isinstance(node, ast.Call) else node.elts
        first, second, *_ = [*map(literal, given), None, None]
        if name in ERRORS:
            assert len(given) > 1 or name in ("InputError", "HostError"), f"no number in {ast.unparse(node)}"
            yield "ERROR", second if len(given) > 1 else ERRORS[name].number
        elif name == "check_format":
            yield "ERROR", literal(given[-1])
        elif name in ("warn", "info"):
            yield {"warn": "WARNING", "info": "INFO"}[name], first
        elif name == "log" and first in LEVELS:
            yield first, second


def written_uses(text):
    """The same for Tcl's calls, and for numbers that are written out in either language."""
    for level, number in re.findall(r"(?:\bfail|\blist failed \[list|\blog (ERROR|WARNING|INFO)) (\d+) ", text):
        yield level or "ERROR", int(number)
    for level, number in re.findall(r"""(?:\[(ERROR|WARNING|INFO) |["'])ESP-(\d{4})[]:]""", text):
        yield level or "ERROR", int(number)


def test_the_registry_holds_just_the_numbers_in_use_at_their_levels():
    used = {use for path in sources("*.py") for use in python_uses(path.read_text()) if isinstance(use[1], int)}
    for path in sources("*.tcl") + sources("*.py"):
        used.update(written_uses(path.read_text()))
    assert sorted(used - REGISTERED) == [], "add these to core/messages.py"
    assert sorted(REGISTERED - used) == [], "nothing raises or logs these"


def test_a_number_has_one_meaning_and_each_fault_a_fix():
    numbers = Counter(re.findall(r"^ +(\d+): ", Path(messages.__file__).read_text(), re.MULTILINE))
    assert len(numbers) == len(REGISTERED) == numbers.total()
    assert all(each.fix for topic in messages.TOPICS.values() for each in topic.values() if each.level != "INFO")


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == PAGES[name](), "run `python docs/make_pages.py`"


@pytest.mark.parametrize(
    ("failure", "number", "text"),
    [
        (errors.HostError("no such net"), 1, "OpenROAD refused a request: no such net"),
        (errors.HostError("ESP-0551: No room."), 551, "No room."),
        (errors.InputError("eps is negative"), 752, "eps is negative"),
        (FileNotFoundError(2, "No such file", "a.def"), 14, "a.def: No such file."),
        (MemoryError(), 750, "Espalier ran out of memory."),
        (KeyError("x"), 15, "Internal error, please report it: KeyError('x')."),
    ],
)
def test_any_failure_gets_a_number(failure, number, text):
    told = messages.numbered(failure)
    assert (told.number, str(told)) == (number, text)
