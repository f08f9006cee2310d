"""What the user says of the blocks: which are analog, and their spectra."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from espalier.core.errors import InputError
from espalier.formats.columns import Column, read_columns
from espalier.model.names import plain
from espalier.studies.floorplan.problem import Problem
from espalier.studies.floorplan.spectra import Spectrum, injected_noise

_NO_MATCH, _BAD_FILE = 1204, 1205
_MOST_ROWS = 5000  # the integral takes memory in the product of these and the blocks
_MOST_VALUE = 1e12
_COLUMNS = {
    "block": Column(("block", "name", "macro", "instance")),
    "frequency": Column(("frequency", "freq"), {"": 1.0, "hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3}),
    "level": Column(("level",), {"": 1.0}),
}


def labelled(problem: Problem, analog: Sequence[str], noise: Path | None, masters: Mapping[str, str]) -> Problem:
    """The problem with its analog blocks marked, and what each digital block injects into them."""
    chosen = {index for pattern in analog for index in _matching(pattern, problem, masters)} - {problem.cells}
    if not 0 < len(chosen) < len(problem.blocks):
        raise InputError("--analog must name some of the macros, and leave something digital.", _NO_MATCH)
    blocks = tuple(replace(block, is_analog=index in chosen) for index, block in enumerate(problem.blocks))
    injected = injected_noise(blocks, _read_spectra(noise, problem, masters) if noise else {})
    if not injected.any():
        raise InputError(
            "No digital block has noise at a frequency where an analog block has gain, so there is none to avoid. "
            "Check the levels and the frequencies of --noise, and the blocks' power.",
            1206,
        )
    return replace(problem, blocks=blocks, injected=injected)


def _matching(pattern: str, problem: Problem, masters: Mapping[str, str]) -> list[int]:
    """The blocks whose name or master fits a pattern, in which only * and ? are special."""
    escaped = re.escape(plain(pattern))
    fits = re.compile(re.sub(r"(\\\*)+", ".*", escaped).replace(r"\?", ".")).fullmatch
    names = [block.name for block in problem.blocks]
    found = [at for at, name in enumerate(names) if fits(plain(name)) or fits(masters.get(name, name))]
    if not found:
        listed = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
        raise InputError(f"No block matches {pattern!r}. The blocks are {listed}.", _NO_MATCH)
    return found


def _read_spectra(path: Path, problem: Problem, masters: Mapping[str, str]) -> dict[int, Spectrum]:
    lines, table = read_columns(path, _COLUMNS, _MOST_ROWS)
    points: dict[str, dict[float, float]] = defaultdict(dict)
    for line, pattern, frequency, level in zip(lines, table["block"], table["frequency"], table["level"], strict=True):
        if not (0 <= frequency < _MOST_VALUE and 0 <= level < _MOST_VALUE):
            raise InputError(f"{path}, line {line}: give a frequency and a level from 0 to 1e12, not in dB.", _BAD_FILE)
        if points[pattern].setdefault(frequency, level) != level:
            raise InputError(f"{path}, line {line}: {pattern} has two levels at {frequency:g} MHz.", _BAD_FILE)
    spectra: dict[int, Spectrum] = {}
    for pattern, levels in points.items():
        if len(levels) < 2:
            raise InputError(f"{path}: {pattern} has one frequency. Give a row for each end of its band.", _BAD_FILE)
        for index in _matching(pattern, problem, masters):
            if index in spectra:
                raise InputError(f"{path}: two names match {problem.blocks[index].name}. Keep one.", _BAD_FILE)
            spectra[index] = Spectrum(sorted(levels), [levels[frequency] for frequency in sorted(levels)])
    return spectra
