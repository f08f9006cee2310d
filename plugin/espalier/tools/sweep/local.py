"""Make runs on this machine."""

import time
from collections.abc import Generator, Mapping
from pathlib import Path

from espalier.core.threads import thread_count
from espalier.tools.job import Design
from espalier.tools.sweep.process import Limits, RunProcess
from espalier.tools.sweep.runs import Programs, Run, changed_meanwhile, digest_of, own_openroad, programs_here


class LocalWorkers:
    """`jobs` processes at a time, or as many as there are cores for."""

    def __init__(self, jobs: int | None, limits: Limits, openroad: str | None) -> None:
        self._jobs, self._limits, self._openroad = jobs or max(thread_count() // limits.threads, 1), limits, openroad

    def programs(self, design: Design) -> tuple[str | None, Programs]:
        """The OpenROAD to start for a design, and the versions that its runs will have."""
        openroad = own_openroad(design, self._openroad)
        return openroad, programs_here(openroad)

    def make(self, runs: Mapping[Path, Run]) -> Generator[tuple[Path, str | None], None, None]:
        """Make each run in its folder. Yields each folder when its run ends, with the error if there was one."""
        waiting, running = list(runs)[::-1], dict[Path, RunProcess]()
        try:
            while waiting or running:
                while waiting and len(running) < self._jobs:
                    folder = waiting.pop()
                    running[folder] = RunProcess(runs[folder], folder, self._limits)
                time.sleep(0.1)
                for folder in [folder for folder, process in running.items() if process.is_over]:
                    yield folder, running.pop(folder).close() or _changed(runs[folder])
        finally:
            for process in running.values():
                process.close()


def _changed(run: Run) -> str | None:
    """A result must not be kept under the hash of files that it may not have read."""
    for path, digest in run.files.items():
        if not path.is_file() or digest_of(path) != digest:
            return changed_meanwhile(path)
    now = programs_here(run.openroad)
    return None if now == run.programs else changed_meanwhile("Espalier or OpenROAD")
