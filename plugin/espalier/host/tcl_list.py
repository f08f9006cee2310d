"""Tcl lists, in which names travel as data whatever characters they hold."""

import re
from collections.abc import Iterable

_SPECIAL = re.compile(r'[\s{}\[\]$";\\#]')
_QUOTING = re.compile(r'[{"\\]')
_WORD = re.compile(r'[ \t\n\r\f\v]*(?:(\{)|"((?:\\.|[^"\\])*)"|((?:\\.|[^ \t\n\r\f\v])+))', re.DOTALL)
_BRACE = re.compile(r"\\.|[{}]", re.DOTALL)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_CONTROLS = {"n": "\n", "t": "\t", "r": "\r", "f": "\f", "v": "\v"}
_LETTERS = {control: letter for letter, control in _CONTROLS.items()}


def join(words: Iterable[object]) -> str:
    """A Tcl list, which is also a command whose words undergo no substitution. Lists and tuples nest."""
    return " ".join(map(_quote, words))


def split(text: str) -> list[str]:
    """The elements of a list that Tcl made."""
    if text.isascii() and not _QUOTING.search(text):
        return text.split()
    words, at = [], 0
    while match := _WORD.match(text, at):
        if match[1]:
            at = _closing_brace(text, match.end())
            words.append(text[match.end() : at - 1])
        else:
            at, word = match.end(), match[3] or match[2]
            words.append(_ESCAPE.sub(lambda escape: _CONTROLS.get(escape[1], escape[1]), word))
    return words


def _quote(word: object) -> str:
    if isinstance(word, list | tuple):
        return "{" + join(word) + "}"
    text = str(int(word) if isinstance(word, bool) else word)
    return _SPECIAL.sub(lambda special: "\\" + _LETTERS.get(special[0], special[0]), text) or "{}"


def _closing_brace(text: str, start: int) -> int:
    depth = 1
    for brace in _BRACE.finditer(text, start):
        depth += {"{": 1, "}": -1}.get(brace[0], 0)
        if depth == 0:
            return brace.end()
    raise ValueError("unmatched open brace in a Tcl list")
