"""Refuse a file that a result should not go to, before the work that makes the result."""

import itertools
import os
from collections.abc import Collection, Iterable
from pathlib import Path

from espalier.core.errors import InputError

_BAD_USE = 242


def check_result_path(output: Path, problem: Path) -> None:
    if output.is_dir() or not output.absolute().parent.is_dir():
        raise InputError(f"Cannot write {output}. Name a file in a folder that exists.", _BAD_USE)
    if output.exists() and output.samefile(problem):
        raise InputError(f"{output} is the problem itself. Give the result another name.", _BAD_USE)


def check_result_folder(folder: Path, names: Iterable[str], inputs: Collection[Path]) -> None:
    """The same for files in a folder that will be made if it is missing."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write in {nearest}. Name a folder that you may write in.", _BAD_USE)
    if folder.is_dir():
        for name, problem in itertools.product(names, inputs):
            check_result_path(folder / name, problem)
