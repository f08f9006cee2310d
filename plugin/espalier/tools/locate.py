"""What `espalier view` and `espalier verify` need, found from whatever the user has: a file, a run, or a flow's."""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from espalier.core.errors import EspalierError, HostError, InputError
from espalier.formats.snapshot import read_snapshot
from espalier.host import flow
from espalier.host.db.snapshot import take_snapshot
from espalier.host.link import tcl_list
from espalier.host.link.session import open_openroad
from espalier.model.snapshot import Snapshot
from espalier.tools import orfs, siliconcompiler_job, table
from espalier.tools.librelane import LibreLaneRun, is_librelane, read_librelane
from espalier.tools.librelane_job import extracted, load_script
from espalier.tools.results import INDEX, SNAPSHOT, read_results
from espalier.view.drawing import Headline

_SIDES = {"stock": "Stock OpenROAD", "espalier": "Espalier"}
_HEADLINES = ("period_ps", "clock_power_mw", "wire_um", "skew_ps")
_FOLDERS = (
    "the folder of `espalier run` or `espalier compare`, an ORFS design's config.mk or results folder, "
    "or a LibreLane run directory"
)
_ESTIMATE = "if {[grt::have_routes]} {estimate_parasitics -global_routing} else {estimate_parasitics -placement}"


class Netlists(NamedTuple):
    """The netlists from either side of clock tree synthesis, and the Liberty files of their cells."""

    before: Path
    after: Path
    liberty: list[Path]


def find_netlists(path: Path) -> Netlists:
    """The netlists that a run saved; of a comparison, Espalier's."""
    folder = path / "espalier" if _is_comparison(path) else path
    if (folder / INDEX).is_file():
        liberty = read_results(folder).design.first_corner_liberty
        return Netlists(folder / "before_cts.v", folder / "after_cts.v", list(liberty))
    if is_librelane(path):
        run = read_librelane(path)
        return Netlists(*run.netlists, run.liberty(run.default_corner))
    if orfs.is_orfs(path):
        design = orfs.read_orfs(path)
        return Netlists(*design.netlists, design.liberty)
    problem = "holds no finished run" if path.is_dir() else "is only one file" if path.exists() else "does not exist"
    raise InputError(f"{path} {problem}. Give two netlists and --lib, {_FOLDERS}.", 357)


def find_snapshots(path: Path, stage: str | None = None, openroad: str | None = None) -> dict[str, Snapshot]:
    """The one result at `path`, labelled "", or both sides of a comparison with Espalier's last.

    An ODB, or a stage of a flow (by default the last that was run), is opened in OpenROAD for a snapshot.
    """
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a result file, an ODB, {_FOLDERS}.", 362)
    if is_librelane(path):
        return {"": _from_librelane(read_librelane(path), stage, openroad)}
    if orfs.is_orfs(path):
        return {"": _from_orfs(orfs.read_orfs(path), stage, openroad)}
    if siliconcompiler_job.is_siliconcompiler(path):
        script, odb = siliconcompiler_job.load_script(path, stage, openroad)
        return {"": _from_script(script + _ESTIMATE, odb, openroad)}
    if stage:
        raise InputError(f"--stage picks among a flow's stages, and {path} is the folder of no flow.", 362)
    if _is_comparison(path):
        return {label: read_snapshot(path / side / SNAPSHOT) for side, label in _SIDES.items()}
    if path.suffix == ".odb":
        return {"": _from_database(path, openroad)}
    if path.is_dir() and not (path / SNAPSHOT).is_file():
        raise InputError(f"{path} holds no {SNAPSHOT}. Give a result file, an ODB, {_FOLDERS}.", 362)
    return {"": read_snapshot(path / SNAPSHOT if path.is_dir() else path)}


def find_headlines(path: Path) -> dict[str, list[Headline]]:
    """The main figures of each side of a comparison, under the labels of `find_snapshots`; none for anything else."""
    if not all((path / side / INDEX).is_file() for side in _SIDES):
        return {}
    compared = {row.key: row for row in table.rows(*(read_results(path / side).figures for side in _SIDES))}
    stock, ours = [], []
    for row in [compared[key] for key in _HEADLINES if key in compared]:
        figure, unit = row.figure, row.figure.unit.replace("um", "µm")
        stock.append(Headline(figure.label, f"{figure.format(row.stock)} {unit}"))
        ours.append(Headline(figure.label, f"{figure.format(row.espalier)} {unit}", row.change, row.verdict or ""))
    return dict(zip(_SIDES.values(), (stock, ours), strict=True))


def _is_comparison(path: Path) -> bool:
    return all((path / side / SNAPSHOT).is_file() for side in _SIDES)


def _from_orfs(design: orfs.OrfsDesign, stage: str | None, openroad: str | None) -> Snapshot:
    odb, _ = design.stage(stage)
    is_extracted = odb.name == orfs.STAGES["final"][0] and odb.with_suffix(".spef").is_file()
    script = design.load_script(stage) + ("" if is_extracted else _ESTIMATE)
    return _from_script(script, odb, openroad)


def _from_librelane(run: LibreLaneRun, stage: str | None, openroad: str | None) -> Snapshot:
    state = run.state(stage)
    estimate = "" if extracted(run, state) else _ESTIMATE
    try:
        return _from_script(load_script(run, state, from_def=False) + estimate, state["odb"], openroad)
    except InputError as error:
        if "schema" not in str(error) or "def" not in state:
            raise
    fix = "Name LibreLane's with --openroad to see them."
    print(f"This OpenROAD is too old for the ODB, so this is the DEF, without global routes. {fix}", file=sys.stderr)
    return _from_script(load_script(run, state, from_def=True) + estimate, state["def"], openroad)


def _from_database(odb: Path, openroad: str | None) -> Snapshot:
    """An ODB knows nothing of timing, unless it is a stage of an ORFS design."""
    stage = next((name for name, (file, _) in orfs.STAGES.items() if file == odb.name), None)
    try:
        design = orfs.read_orfs(odb.parent) if stage else None
    except EspalierError:
        design = None
    if design:
        return _from_orfs(design, stage, openroad)
    return _from_script(tcl_list.join(["read_db", odb.absolute()]), odb, openroad)


def _from_script(script: str, odb: Path, openroad: str | None) -> Snapshot:
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        log = Path(folder, "openroad.log")
        try:
            with open_openroad(openroad, log=log) as host:
                flow.run_script(host, script)
                return take_snapshot(host)
        except HostError as error:
            said = "\n".join(log.read_text(errors="replace").splitlines()[-5:]) if log.is_file() else ""
            fix = "Name the OpenROAD that wrote it with --openroad."
            raise InputError(f"OpenROAD cannot open {odb}: {error}. {fix}\n{said}".strip(), 363) from None
