"""The folder that a run leaves, and results.json, which describes it."""

import json
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import filelock

from espalier.core.errors import InputError
from espalier.core.files import check_format, write_file
from espalier.tools.job import Design, Settings

VERSION = 1
INDEX = "results.json"
SNAPSHOT = "result.espalier"
REGISTERS = "registers.csv"
SCHEDULE = "schedule.sdc"
LOG = "flow.log"
SIGNOFF_LOG = "signoff.log"
_KIND = "espalier run"


@dataclass(frozen=True)
class Results:
    """A finished run. `figures` lacks those that its last stage cannot give."""

    folder: Path
    name: str  # of the design
    clock: str  # the one that period, skew and latency describe
    design: Design
    settings: Settings
    figures: Mapping[str, float]
    parasitics: str  # "placement", "global routes" or "extracted"
    compiled: bool  # whether kernels were compiled, which the times leave out
    threads: int
    versions: Mapping[str, str]

    def as_json(self) -> dict[str, Any]:
        """Everything but the folder, which may be moved, and the environment, which may be private."""
        values = asdict(self)
        del values["folder"], values["design"]["environment"]
        if not self.design.signoff_corners:
            del values["design"]["signoff_corners"]
        for key in "espalier_repair_args", "espalier_detail_args":
            if not values["settings"][key]:
                del values["settings"][key]
        return values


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


def write_json(path: Path, kind: str, values: Mapping[str, Any], version: int = VERSION) -> None:
    text = json.dumps({"format": version, "kind": kind, **values}, indent=2, default=str, allow_nan=False)
    write_file(path, f"{text}\n".encode())


def write_results(results: Results, folder: Path) -> None:
    write_json(folder / INDEX, _KIND, results.as_json())


def read_results(folder: Path) -> Results:
    """Load a run's folder, or raise `InputError` if it is not one or is of a newer format."""
    path = folder / INDEX
    try:
        values = json.loads(path.read_bytes())
        if values.pop("kind") != _KIND:
            raise ValueError("it is of another kind")
        check_format(path, values.pop("format"), VERSION, 305)
        settings = Settings(**values["settings"] | {"steps": tuple(values["settings"]["steps"])})
        design = Design(**values["design"]).with_files(Path)
        return Results(folder, **values | {"design": design, "settings": settings})
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give a folder that `espalier run` wrote.", 305
        ) from None
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not from `espalier run`, or is damaged ({error}). Run it again.", 305) from None
