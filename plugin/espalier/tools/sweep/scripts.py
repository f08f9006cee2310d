"""What a design's SDC and setup scripts read in turn, found from their text without running them."""

import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

SUFFIXES = (".tcl", ".sdc")

_COMMENT = re.compile(r"(?m)^[ \t]*#.*")
_ENVIRONMENT = re.compile(r"\$?(?:::)?\benv\((\w+)\)")
_VARIABLE = re.compile(r"\$(?:\{([^}\n]*)\}|([\w:]+))")
_CONSTANT = re.compile(r"""(?m)^[ \t]*set[ \t]+([\w:]+)[ \t]+["{]?([^\s"{}\[\]$;]+)["}]?[ \t\r]*$""")
_INNERMOST_CALL = re.compile(r"\[([^\[\]]*)\]")
_READS = re.compile(r"\b(?:source|read_\w+|open(?![^\]\n]*\s[wa]\+?\s*(?:\]|$)))\s|\.(?:tcl|sdc)\b")
_WORD = re.compile(r'"([^"\n]*)"|\{([^{}\n]*)\}|([^\s\[\]{}";]+)')


def follow(scripts: Sequence[Path], variables: Mapping[str, str]) -> tuple[list[Path], dict[str, str]]:
    """The other files that `scripts` name, directly or not, and the environment variables that any of them names.

    `variables` are the design's own, which a script may also name through a flow's helper procs.
    """
    queue, files, used = list(scripts), dict[Path, None](), dict[str, str]()
    environment = {**os.environ, **variables}
    seen = {script.resolve() for script in scripts}
    constants: dict[str, set[str]] = {}
    for script in queue:
        text = _COMMENT.sub("", script.read_bytes().decode(errors="surrogateescape")).replace("\\\n", " ")
        used |= {name: os.environ[name] for name in _ENVIRONMENT.findall(text) if name in os.environ}
        used |= {name: variables[name] for name in variables.keys() & set(re.findall(r"\w+", text))}
        text = _ENVIRONMENT.sub(lambda match: environment.get(match[1], "*"), text)
        for name, value in _CONSTANT.findall(text):
            constants.setdefault(name.lstrip(":"), set()).add(value)
        for line in filter(_READS.search, text.splitlines()):
            for path in _named_by(line, script.parent, constants):
                files[path] = None
                if is_script(path) and path.resolve() not in seen:
                    seen.add(path.resolve())
                    queue.append(path)
    return [path for path in files if path not in scripts], dict(sorted(used.items()))


def is_script(path: Path) -> bool:
    """Whether a file that a script reads is one itself."""
    return path.suffix.lower() in SUFFIXES


def _named_by(line: str, folder: Path, constants: Mapping[str, set[str]]) -> Iterator[Path]:
    """The files that a line may mean. What cannot be worked out is a wildcard, or at the start the script's folder."""

    def substituted(match: re.Match[str]) -> str:
        values = constants.get((match[1] or match[2] or "").lstrip(":"), set())
        return next(iter(values)) if len(values) == 1 else "*"

    line, words = _VARIABLE.sub(substituted, line), list[str]()
    while call := _INNERMOST_CALL.search(line):
        parts = call[1].replace('"', "").split()
        is_path = parts[:2] in (["file", "join"], ["file", "normalize"])
        words += [] if is_path else _words(call[1])
        line = line[: call.start()] + ("/".join(parts[2:]) if is_path else "*") + line[call.end() :]
    for word in dict.fromkeys([*words, *_words(line)]):
        pattern = re.sub(r"^(\*+/)+", "", word)
        if "." in pattern or "/" in pattern:
            for base in dict.fromkeys([folder, Path.cwd()]):
                matches = glob.glob(os.path.expanduser(pattern), root_dir=base)  # noqa: PTH111, PTH207
                yield from (base / match for match in sorted(matches) if (base / match).is_file())


def _words(text: str) -> Iterator[str]:
    """Each word, and also the words within a quoted one, which may be a script."""
    for quoted, braced, bare in _WORD.findall(text):
        yield quoted or braced or bare
        yield from _words(quoted or braced)
