"""A sweep's folder. A run moves from unfinished/ to runs/ in one step, so a crash at any moment loses no other."""

import contextlib
import json
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from espalier.core.errors import InputError
from espalier.core.files import check_format
from espalier.tools.results import Results, lock_folder, read_results, write_json, write_results
from espalier.tools.sweep.runs import Run

VERSION = 1
INDEX = "sweep.json"
PLOT = "sweep.png"
_KIND = "espalier sweep"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def finished(self, run: Run) -> Results | None:
        """What an earlier run with the same key left, unless that is damaged."""
        try:
            return read_results(self.folder / "runs" / run.key)
        except InputError:
            return None

    def begin(self, run: Run) -> Path:
        """The folder for a run to write to, cleared of an earlier attempt."""
        shutil.rmtree(draft := self.folder.absolute() / "unfinished" / run.key, ignore_errors=True)
        return draft

    def keep(self, run: Run, draft: Path) -> Results:
        """Count a run as finished."""
        # A remote run names its worker's copies of the inputs.
        write_results(replace(read_results(draft), design=run.design, settings=run.settings), draft)
        shutil.rmtree(home := self.folder / "runs" / run.key, ignore_errors=True)
        home.parent.mkdir(exist_ok=True)
        return read_results(draft.rename(home))

    def write_index(self, values: Mapping[str, Any]) -> None:
        write_json(self.folder / INDEX, _KIND, values, VERSION)


@contextlib.contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The folder, for this sweep alone."""
    with lock_folder(folder, "sweep"):
        check_format(folder / INDEX, _format_of(folder / INDEX), VERSION, 377)
        yield Store(folder)
        with contextlib.suppress(OSError):
            (folder / "unfinished").rmdir()


def _format_of(index: Path) -> int:
    """An index that is missing or damaged is no loss: the runs alone say what is finished."""
    try:
        return int(json.loads(index.read_bytes())["format"])
    except (OSError, ValueError, KeyError, TypeError):
        return VERSION
