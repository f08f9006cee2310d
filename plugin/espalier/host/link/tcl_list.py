"""Tcl lists, in which names travel as data whatever characters they hold."""

import re
from collections.abc import Iterable

_MANY = 16  # from this many words, it pays to escape them all at once
_BLANK = re.compile(r"\s")
_QUOTING = re.compile(r'[{"\\]')
_WORD = re.compile(r'[ \t\n\r\f\v]*(?:(\{)|"((?:\\.|[^"\\])*)"|((?:\\.|[^ \t\n\r\f\v])+))', re.DOTALL)
_FLAT = r"[^{}\\]*(?:\\.[^{}\\]*)*"  # text with no brace that counts
_FLAT_WORD = re.compile(rf'\{{({_FLAT})\}}|([^\s{{"\\][^\s\\]*)(?!\S)|(\S)', re.DOTALL | re.ASCII)
_TO_BRACE = re.compile(rf"{_FLAT}(?:\{{{_FLAT}\}}{_FLAT})*", re.DOTALL)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_CONTROLS = {"n": "\n", "t": "\t", "r": "\r", "f": "\f", "v": "\v"}
_LETTERS = {control: letter for letter, control in _CONTROLS.items()}


def join(words: Iterable[object]) -> str:
    """A Tcl list, which is also a command whose words undergo no substitution. Lists and tuples nest."""
    words = list(words)
    if len(words) < _MANY or not set(map(type, words)) <= {str, int}:
        return " ".join(map(_quote, words))
    text = "\0".join(map(str, words))
    if text.count("\0") >= len(words) or _BLANK.search(text):
        return " ".join(map(_quote, words))
    return " ".join([word or "{}" for word in _escaped(text).split("\0")])


def split(text: str) -> list[str]:
    """The elements of a list that Tcl made."""
    if text.isascii() and not _QUOTING.search(text):
        return text.split()
    if flat := _flat_words(text):
        return flat
    words, at = [], 0
    while match := _WORD.match(text, at):
        if match[1]:
            at = _closing_brace(text, match.end())
            words.append(text[match.end() : at - 1])
        else:
            at, word = match.end(), match[3] or match[2]
            words.append(_ESCAPE.sub(lambda escape: _CONTROLS.get(escape[1], escape[1]), word))
    return words


def _flat_words(text: str) -> list[str] | None:
    """The words of a list in which none has braces within braces, or an escape outside them."""
    words = []
    for match in _FLAT_WORD.finditer(text):
        if match.lastindex == 3:
            return None
        words.append(match[2] or match[1])
    return words


def _quote(word: object) -> str:
    if isinstance(word, list | tuple):
        return "{" + join(word) + "}"
    text = str(int(word) if isinstance(word, bool) else word)
    return _BLANK.sub(lambda blank: "\\" + _LETTERS.get(blank[0], blank[0]), _escaped(text)) or "{}"


def _escaped(text: str) -> str:
    for special in '\\{}[]$";#':
        text = text.replace(special, "\\" + special)
    return text


def _closing_brace(text: str, start: int) -> int:
    depth, at = 1, start
    while depth:
        skipped = _TO_BRACE.match(text, at)
        assert skipped
        brace, at = text[skipped.end() : skipped.end() + 1], skipped.end() + 1
        if brace not in ("{", "}"):
            raise ValueError("unmatched open brace in a Tcl list")
        depth += 1 if brace == "{" else -1
    return at


def pairs(text: str) -> dict[str, str]:
    """A Tcl dict."""
    words = split(text)
    return dict(zip(words[::2], words[1::2], strict=True))
