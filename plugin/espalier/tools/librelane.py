"""A run directory of LibreLane, read as it stands. LibreLane itself is not needed: it often has a Python of its own."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from espalier.core.errors import InputError

_CONFIG = "resolved.json"
_STEP_FOLDER = re.compile(r"(\d+)-[^-]+-([^-]+).*")  # 35-openroad-cts, 38-openroad-stamidpnr-1
_NO_FILE = "__librelane_dummy_path"
_REQUIRED = ("DEFAULT_CORNER", "STA_CORNERS", "LIB", "RT_MIN_LAYER", "RT_MAX_LAYER", "PNR_EXCLUDED_CELL_FILE")
_NUMBER = 320
# Each stage's own step, and the steps that begin a later stage. The names are those of ORFS's stages.
_STAGES = {
    "place": ("detailedplacement", ("cts", "globalrouting")),
    "cts": ("cts", ("globalrouting",)),
    "grt": ("globalrouting", ("detailedrouting",)),
    "route": ("detailedrouting", ("fillinsertion", "rcx")),
    "final": ("rcx", ()),
}


class Step(NamedTuple):
    """A finished step. `before` and `after` are its states: a design's files by format, such as "odb" and "nl"."""

    folder: Path
    kind: str  # its ID without the tool, in lower case
    before: Mapping[str, Any]
    after: Mapping[str, Any]


@dataclass(frozen=True)
class LibreLaneRun:
    """The resolved variables of a run, and the steps that led to its last state."""

    folder: Path
    config: Mapping[str, Any]
    steps: tuple[Step, ...]

    @property
    def default_corner(self) -> str:
        return str(self.config["DEFAULT_CORNER"])

    def at_corner(self, views: Any, corner: str) -> list[Any]:
        """Those of `views` whose pattern matches `corner`."""
        matching = (value for pattern, value in (views or {}).items() if _matches(corner, pattern))
        return [item for value in matching for item in (value if isinstance(value, list) else [value])]

    def liberty(self, corner: str) -> list[Path]:
        sources = [self.config.get("LIB"), self.config.get("PAD_LIBS"), *(macro.get("lib") for macro in self._macros)]
        return self._files(*(self.at_corner(views, corner) for views in sources), self.config.get("EXTRA_LIBS"))

    @property
    def lef(self) -> list[Path]:
        technology = self.at_corner(self.config.get("TECH_LEFS"), self.default_corner)[:1]
        others = (self.config.get(name) for name in ("PAD_LEFS", "EXTRA_LEFS"))
        return self._files(
            technology, self.config.get("CELL_LEFS"), *(macro.get("lef") for macro in self._macros), *others
        )

    @property
    def netlists(self) -> tuple[Path, Path]:
        """The netlists that entered and left the step of clock tree synthesis."""
        step = next((step for step in reversed(self.steps) if step.kind == "cts"), None)
        if step is None or step.before.get("odb") == step.after.get("odb"):
            raise InputError(f"{self.folder} has built no clock tree. Run LibreLane through CTS first.", _NUMBER)
        if not step.before.get("nl"):
            fix = f"Give the earlier netlist, {step.after.get('nl')} and --lib."
            raise InputError(f"{step.folder} was started with no netlist in its state. {fix}", _NUMBER)
        return step.before["nl"], step.after["nl"]

    def state(self, stage: str | None = None) -> Mapping[str, Any]:
        """The design's files at the end of a stage, or after the last step."""
        own, later = _STAGES[stage] if stage else ("", ())
        end = next((n for n, step in enumerate(self.steps) if step.kind in later), len(self.steps))
        if stage == "place" and end < len(self.steps) and self.steps[end].kind == "cts":
            # The run may have begun here, from another's state.
            state = {"sdc": self.steps[end].after.get("sdc"), **self.steps[end].before}
        elif any(step.kind == own or not stage for step in self.steps[:end]):
            state = dict(self.steps[end - 1].after)
        else:
            state = {}
        if not state.get("odb"):
            what = f"the stage {stage}" if stage else "a floorplan"
            raise InputError(f"{self.folder} has not reached {what}. Run LibreLane further first.", _NUMBER)
        return state

    @property
    def excluded_cells(self) -> list[str]:
        files = self._files([self.config["PNR_EXCLUDED_CELL_FILE"]])
        lines = (line.strip() for path in files for line in path.read_text(errors="replace").splitlines())
        listed = [line for line in lines if line and not line.startswith("#")]
        return listed + (self.config.get("EXTRA_EXCLUDED_CELLS") or [])

    def _files(self, *lists: Any) -> list[Path]:
        names = dict.fromkeys(name for names in lists for name in names or () if name != _NO_FILE)
        if missing := next((name for name in names if not Path(name).is_file()), None):
            raise InputError(f"{self.folder} was made with {missing}, which is not here. Put it back there.", _NUMBER)
        return list(map(Path, names))

    @property
    def _macros(self) -> list[Mapping[str, Any]]:
        return list((self.config.get("MACROS") or {}).values())


def is_librelane(path: Path) -> bool:
    """Whether `path` is a run directory, its `final` folder, or the folder of one of its steps."""
    return _run_directory(path) is not None


def read_librelane(path: Path) -> LibreLaneRun:
    """The run at `path`, which is anything that `is_librelane` accepts. A step's folder gives the run up to there."""
    folder, path = _run_directory(path) or path, path.resolve()
    config = _read_json(folder / _CONFIG)
    if not all(config.get(name) for name in _REQUIRED):
        raise InputError(f"{folder / _CONFIG} is not LibreLane's. Give a run directory, such as runs/RUN_1.", _NUMBER)
    matches = filter(None, (_STEP_FOLDER.fullmatch(entry.name) for entry in folder.iterdir()))
    steps: list[Step] = []
    for match in sorted(matches, key=lambda match: int(match[1])):
        if ((step := folder / match[0]) / "state_out.json").is_file():
            steps.append(Step(step, match[2], _read_json(step / "state_in.json"), _read_json(step / "state_out.json")))
        if step == path:
            break
    origin = _original_folder(steps) or folder
    moved = [
        step._replace(before=_moved(step.before, origin, folder), after=_moved(step.after, origin, folder))
        for step in _lineage(steps)
    ]
    return LibreLaneRun(folder, config, tuple(moved))


def _run_directory(path: Path) -> Path | None:
    path = path.resolve()
    is_part = path.is_dir() and (path.name == "final" or _STEP_FOLDER.fullmatch(path.name))
    return next((folder for folder in [path, *[path.parent] * bool(is_part)] if (folder / _CONFIG).is_file()), None)


def _lineage(steps: list[Step]) -> list[Step]:
    """Without the steps that a restart from an earlier state has abandoned."""
    kept: list[Step] = []
    for step in steps:
        parents = [n for n, earlier in enumerate(kept) if earlier.after.get("odb") == step.before.get("odb")]
        kept = [*kept[: max(parents, default=-1) + 1], step]
    return kept


def _original_folder(steps: list[Step]) -> Path | None:
    """Where the run was made, which is where its states say that its files are."""
    for step in reversed(steps):
        if (odb := step.after.get("odb")) and Path(odb).parent.name == step.folder.name:
            return Path(odb).parents[1]
    return None


def _moved(state: Mapping[str, Any], origin: Path, folder: Path) -> dict[str, Any]:
    def here(value: Any) -> Any:
        if isinstance(value, dict):
            return {corner: here(path) for corner, path in value.items()}
        if not isinstance(value, str):
            return value
        return folder / Path(value).relative_to(origin) if Path(value).is_relative_to(origin) else Path(value)

    return {kind: here(value) for kind, value in state.items() if value and kind != "metrics"}


def _matches(corner: str, pattern: str) -> bool:
    return fnmatchcase(corner, pattern.removeprefix("!")) != pattern.startswith("!")


def _read_json(path: Path) -> dict[str, Any]:
    try:
        if isinstance(values := json.loads(path.read_bytes()), dict):
            return values
    except ValueError:
        pass
    raise InputError(f"{path} is damaged. Run LibreLane again.", _NUMBER)
