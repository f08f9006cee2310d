"""Liberty's syntax: groups and attributes, and where in a file each cell starts."""

import bisect
import re
from dataclasses import dataclass, field

from espalier.core.errors import InputError

_SKIP = rb"(?:[\s;\\]|/\*.*?\*/|//[^\n]*)*"
_STRING = rb'"[^"]*"'
_STATEMENT = re.compile(
    _SKIP
    + rb"(?:(\})|([\w.]+)[\s\\]*(?::[\s\\]*(" + _STRING + rb"|(?:[^;\n}/]|/(?![*/]))*)"
    + rb'|\(([^")]*(?:' + _STRING + rb'[^")]*)*)\)' + _SKIP + rb"(\{)?)|(\Z))?",
    re.DOTALL,
)  # fmt: skip
# Each pattern starts with a literal, which the regular expression engine finds at the speed of memory.
_CELL = re.compile(rb'cell(?<!\wcell)\s*\(\s*"?([^")]*?)"?\s*\)' + _SKIP + rb"\{", re.DOTALL)
_COMMENT = re.compile(rb"/\*")
_ARGUMENT = re.compile(r'"([^"]*)"|([^\s,\\"]+)')


@dataclass
class Group:
    """`kind (names) { ... }`. A complex attribute keeps the text between its brackets."""

    kind: str
    names: list[str]
    attributes: dict[str, str] = field(default_factory=dict)
    groups: list["Group"] = field(default_factory=list)

    def all(self, *kinds: str) -> list["Group"]:
        """The groups of these kinds directly inside this one."""
        return [group for group in self.groups if group.kind in kinds]


def arguments(text: str) -> list[str]:
    """The values between a statement's brackets, without their quotes."""
    return [quoted or bare for quoted, bare in _ARGUMENT.findall(text)]


def parse_body(content: bytes, start: int, group: Group, stop: int | None = None) -> int:
    """Add the statements from `start` to `group`, up to its closing brace or `stop`, and return where they end."""
    open_groups, at = [group], start
    while open_groups:
        match = _STATEMENT.match(content, at, len(content) if stop is None else stop)
        assert match
        at = match.end()
        closing, name, value, bracketed, opening, end = match.groups()
        if closing:
            open_groups.pop()
        elif opening:
            inner = Group(name.decode(), arguments(bracketed.decode(errors="replace")))
            open_groups[-1].groups.append(inner)
            open_groups.append(inner)
        elif name:
            text = bracketed if value is None else value.strip().strip(b'"')
            open_groups[-1].attributes[name.decode()] = text.decode(errors="replace")
        elif end is not None and stop is not None:
            break
        else:
            line, found = content.count(b"\n", 0, at) + 1, content[at : at + 30].decode(errors="replace")
            problem = f"cannot read {found!r}" if found else f"the file ends inside a {open_groups[-1].kind} group"
            raise InputError(f"line {line}: {problem}")
    return at


def index_cells(content: bytes) -> dict[str, tuple[int, int]]:
    """Where each cell's group and its body start, found without parsing the rest."""
    comments = _comment_bounds(content)
    return {
        match[1].decode(errors="replace"): match.span()
        for match in _CELL.finditer(content)
        if bisect.bisect(comments, match.start()) % 2 == 0 and not _is_quoted(content, match.start())
    }


def _comment_bounds(content: bytes) -> list[int]:
    bounds: list[int] = []
    at = 0
    while match := _COMMENT.search(content, at):
        at = match.end()
        if not _is_quoted(content, match.start()):
            end = content.find(b"*/", at)
            at = len(content) if end < 0 else end + 2
            bounds += [match.start(), at]
    return bounds


def _is_quoted(content: bytes, at: int) -> bool:
    """Whether a string or a line comment opens earlier on the same line."""
    before = content[content.rfind(b"\n", 0, at) + 1 : at]
    before = re.sub(rb'/\*.*?\*/|"[^"]*"', b"", before)
    return b'"' in before or b"//" in before
