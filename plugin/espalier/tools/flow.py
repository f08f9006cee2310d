"""Take a placed design through flows/standalone, in an OpenROAD of its own."""

import contextlib
import itertools
import os
import re
import shutil
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import espalier
from espalier.core.errors import EspalierError, HostError, InputError
from espalier.core.resources import resource
from espalier.formats.register_table import register_csv
from espalier.formats.snapshot import write_snapshot
from espalier.host import flow
from espalier.host.db.schedule_store import read_schedule
from espalier.host.db.snapshot import take_snapshot
from espalier.host.link.connection import Host
from espalier.host.link.session import open_openroad
from espalier.host.sta.register_timing import read_register_rows
from espalier.host.sta.schedule_sdc import schedule_sdc
from espalier.tools import measure
from espalier.tools.job import OPTION_VARIABLES, STAGES, STOCK_CTS_ARGS, STOCK_ROUTE_ARGS, Design, Settings
from espalier.tools.progress import Progress
from espalier.tools.results import (
    INDEX,
    LOG,
    REGISTERS,
    SCHEDULE,
    SIGNOFF_LOG,
    SNAPSHOT,
    Results,
    lock_folder,
    write_results,
)
from espalier.tools.signoff import Signoff

_STEPS = {  # the flow's proc -> its stage and its title
    "cts": ("cts", "Clock tree"),
    "cts_repair": ("cts", "Timing repair"),
    "route": ("route", "Global routing"),
    "route_repair": ("route", "Timing repair on the routes"),
    "detail": ("detail", "Detailed routing"),
    "extract": ("detail", "Extraction"),
}
SAVED_AS = {"cts": "clocked", "route": "guided", "detail": "routed"}
_OPTIONAL_FILES = [f"{name}.{kind}" for name in SAVED_AS.values() for kind in ("def", "odb", "v", "sdc")]
_OPTIONAL_FILES += ["routed.spef", "drc.rpt", SIGNOFF_LOG, REGISTERS, SCHEDULE]


def run_flow(
    design: Design,
    settings: Settings,
    folder: Path,
    *,
    openroad: str | os.PathLike[str] | None = None,
    threads: int = 1,
    progress: Progress,
) -> Results:
    """Run the flow and leave its files in `folder`. If it fails, earlier results there are kept."""
    folder = folder.absolute()
    steps = "" if settings.steps == Settings().steps else ",".join(settings.steps)  # the hook's default may fall back
    options = {OPTION_VARIABLES[key]: text for key, text in settings.own_options.items()}
    environment = {**design.environment, "ESPALIER_STEPS": steps, **options}
    # A database can be read only by an OpenROAD as new as the one that wrote it.
    if not (openroad or os.environ.get("OPENROAD_EXE")):
        openroad = shutil.which(design.environment.get("OPENROAD_EXE", ""))
    signoff = Signoff(design) if design.signoff_corners else None
    with _draft_of(folder, design) as draft:
        with open_openroad(openroad, log=draft / LOG, threads=threads, env=environment) as host:
            running = _Flow(host, design, settings, draft, progress)
            running.run(signoff)
            with running.step("Measuring"):
                results = running.finish(folder, threads)
        if signoff:
            with open_openroad(openroad, log=draft / SIGNOFF_LOG, threads=threads, env=environment) as host:
                figures = _Flow(host, signoff.design, settings, draft, progress).sign_off(signoff, results.parasitics)
            results = replace(results, figures={**results.figures, **_rounded(figures)})
        write_results(results, draft)
    return results


class _Flow:
    def __init__(self, host: Host, design: Design, settings: Settings, draft: Path, progress: Progress) -> None:
        self.host, self.design, self.settings, self.draft, self.progress = host, design, settings, draft, progress
        self.seconds: dict[str, float] = {}

    def run(self, signoff: Signoff | None) -> None:
        with self.step("Reading the design"):
            flow.open_design(self.host, self._tcl_settings())
        if signoff:
            signoff.check_cells(flow.used_masters(self.host))
        log = self.draft / LOG
        stages = STAGES[: STAGES.index(self.settings.stop_after) + 1]
        for name, (stage, title) in _STEPS.items():
            if stage in stages and (name != "extract" or self.design.rcx_rules):
                with self.step(title):
                    if name == "extract":  # it rewrites the wires, and drops their patches
                        flow.save(self.host, SAVED_AS[stage])
                    start = time.monotonic() - compiling_seconds(log)
                    flow.run_stage(self.host, name)
                    self.seconds[name] = max(time.monotonic() - compiling_seconds(log) - start, 0)

    def finish(self, folder: Path, threads: int) -> Results:
        host, stage = self.host, self.settings.stop_after
        if "extract" not in self.seconds:
            flow.save(host, SAVED_AS[stage])
        write_snapshot(snapshot := take_snapshot(host), self.draft / SNAPSHOT)
        clock = flow.main_clock(host)
        figures = measure.timing_figures(host) | measure.power_figures(host, self.design)
        figures |= measure.clock_figures(host, snapshot, clock) | flow.figures(host, "cells")
        if "cts" in self.settings.steps and (schedule := read_schedule(host)):
            (self.draft / REGISTERS).write_bytes(register_csv(read_register_rows(host, schedule)))
            (self.draft / SCHEDULE).write_bytes(schedule_sdc(host, schedule))
            figures["useful_skew"] = schedule.is_skewed
        if stage == "route":
            figures |= measure.global_route_figures(snapshot)
        elif stage == "detail":
            figures |= measure.detailed_route_figures(host, snapshot, metrics := self.draft / "detail.json")
            metrics.unlink()
        figures |= {f"{name}_seconds": seconds for name, seconds in self.seconds.items()}
        figures["total_seconds"] = sum(self.seconds.values())
        estimate = "placement" if stage == "cts" else "global routes"
        return Results(
            folder=folder,
            name=snapshot.design,
            clock=clock,
            design=self.design,
            settings=self.settings,
            figures=_rounded(figures),
            parasitics="extracted" if "extract" in self.seconds else estimate,
            compiled=compiling_seconds(self.draft / LOG) > 0,
            threads=threads,
            versions={"espalier": espalier.__version__, "openroad": flow.openroad_version(host)},
        )

    def sign_off(self, signoff: Signoff, parasitics: str) -> dict[str, float]:
        saved = self.draft / SAVED_AS[self.settings.stop_after]
        self.design = replace(self.design, placed=saved.with_suffix(".odb"), is_odb=True, sdc=saved.with_suffix(".sdc"))
        with self.step("Sign-off corners", SIGNOFF_LOG):
            flow.open_result(self.host, self._tcl_settings(), parasitics)
            signoff.check_cells(flow.used_masters(self.host))
            return signoff.figures(self.host)

    @contextlib.contextmanager
    def step(self, title: str, log_name: str = LOG) -> Iterator[None]:
        log = self.draft / log_name
        try:
            with self.progress.step(title, log):
                yield
        except HostError as error:
            raise EspalierError(f"{title} failed. {_explained(str(error), log)}\nThe log is {log}", 306) from None

    def _tcl_settings(self) -> dict[str, object]:
        design, settings = self.design, self.settings

        def stock_args(step: str, given: str | None, default: str) -> str:
            return given if given is not None else "" if step in settings.steps else default

        return {
            "out": self.draft,
            "hook": resource("tcl/hook.tcl") if settings.steps else "",
            "lef": design.lef,
            "liberty": design.liberty,
            "corners": [word for corner in design.corners.items() for word in corner],
            "def": "" if design.is_odb else design.placed,
            "odb": design.placed if design.is_odb else "",
            "odb_args": "-hier" * design.hierarchical,
            "sdc": design.sdc,
            "setup": design.setup,
            "rcx_rules": design.rcx_rules or "",
            "cts_args": stock_args("cts", settings.stock_cts_args, STOCK_CTS_ARGS),
            "route_args": stock_args("route", settings.stock_route_args, STOCK_ROUTE_ARGS),
            "repair_args": settings.repair_args,
            "detail_args": settings.detail_args,
        }


def _rounded(figures: dict[str, float]) -> dict[str, float]:
    return {name: round(float(value), 6) for name, value in sorted(figures.items())}


def compiling_seconds(log: Path) -> float:
    """The time that a log says went on compiling kernels. Only a first run spends it, so it is no part of a step's."""
    return sum(map(float, re.findall(rb"\[INFO ESP-0009\] \D+([\d.]+) s", log.read_bytes())))


def _explained(message: str, log: Path) -> str:
    """OpenROAD raises only a message's number, and logs its text, often after a warning that says more."""
    lines = log.read_text(errors="replace").splitlines()
    if code := re.search(r"\b[A-Z]{3}-\d{4}$", message):
        last = max((n for n, line in enumerate(lines) if line.startswith(f"[ERROR {code[0]}]")), default=None)
        if last is not None:
            leading_up = itertools.takewhile(lambda line: line.startswith("[WARNING"), reversed(lines[:last]))
            causes = list(dict.fromkeys(reversed(list(leading_up))))[:3]
            return "\n  ".join([message[: code.start()].rstrip(), *causes, lines[last]])
    if message.startswith("OpenROAD has stopped"):
        return "\n  ".join(["OpenROAD stopped, and its last words were:", *lines[-5:]])
    return re.sub(r"ESP-\d{4}: ", "", message)


@contextlib.contextmanager
def _draft_of(folder: Path, design: Design) -> Iterator[Path]:
    """An empty folder whose files replace those in `folder` if the body succeeds."""
    ours = [folder / name for name in _OPTIONAL_FILES]
    for given in design.placed, design.sdc:
        if any(path.exists() and path.samefile(given) for path in ours):
            raise InputError(f"The results would replace the input {given}. Give another folder with --out.", 307)
    with lock_folder(folder, "run"):
        draft = folder / "espalier-unfinished"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        yield draft
        for path in folder / INDEX, *ours:
            path.unlink(missing_ok=True)
        for path in sorted(draft.iterdir(), key=lambda path: path.name == INDEX):  # the index vouches for the rest
            path.replace(folder / path.name)
        draft.rmdir()
