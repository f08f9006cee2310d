"""Keep two commands from writing to one output folder."""

from contextlib import AbstractContextManager
from pathlib import Path

import filelock

from espalier.core.errors import InputError


def lock_folder(folder: Path, rival: str) -> AbstractContextManager[object]:
    """Make the folder and lock it at once. `rival` is what else might hold it."""
    fix = "Give another folder with --out."
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"Another {rival} is writing to {folder}. {fix}", 756) from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. {fix}", 756) from None
