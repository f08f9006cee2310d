"""Refuse a file that a result should not go to, before the work that makes the result."""

from pathlib import Path

from espalier.core.errors import InputError

_BAD_USE = 242


def check_result_path(output: Path, problem: Path) -> None:
    if output.is_dir() or not output.absolute().parent.is_dir():
        raise InputError(f"Cannot write {output}. Name a file in a folder that exists.", _BAD_USE)
    if output.exists() and output.samefile(problem):
        raise InputError(f"{output} is the problem itself. Give the result another name.", _BAD_USE)
