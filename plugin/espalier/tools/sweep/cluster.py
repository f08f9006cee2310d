"""Make runs on a Ray cluster."""

import contextlib
import functools
import hashlib
import io
import logging
import socket
import sys
import zipfile
from collections.abc import Generator, Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from espalier.core.errors import EspalierError, InputError
from espalier.core.messages import with_number
from espalier.tools.job import Design
from espalier.tools.sweep.local import Limits
from espalier.tools.sweep.node import LOOPBACK, import_ray
from espalier.tools.sweep.remote import run_remotely
from espalier.tools.sweep.runs import Programs, Run, changed_meanwhile, programs_here

_RETRIES = 3  # of a run whose worker or machine is lost
_CLIENT_PORT = 10001


class RayWorkers:
    """`jobs` tasks at a time, or as many as the cluster has cores for. Files travel through Ray's object store."""

    def __init__(self, ray: Any, jobs: int | None, limits: Limits, openroad: str | None) -> None:
        self._ray, self._jobs, self._limits, self._openroad = ray, jobs, limits, openroad
        self._sent: dict[str, Any] = {}

    def programs(self, design: Design) -> tuple[str | None, Programs]:
        """The OpenROAD to start for a design, and the versions that its runs will have."""
        return self._openroad, self._programs

    def make(self, runs: Mapping[Path, Run]) -> Generator[tuple[Path, str | None], None, None]:
        """Make each run in its folder. Yields each folder when its run ends, with the error if there was one."""
        task, waiting, running = self._task(run_remotely), list(runs)[::-1], dict[Any, Path]()
        while waiting or running:
            while waiting and len(running) < (self._jobs or len(runs)):
                run = runs[folder := waiting.pop()]
                try:
                    contents = [self._send(path, digest) for path, digest in run.files.items()]
                except (InputError, OSError) as error:
                    yield folder, with_number(error)
                else:
                    running[task.remote(run, self._limits, Path.cwd(), folder, *contents)] = folder
            for ended in self._ray.wait(list(running), timeout=1)[0]:
                yield (folder := running.pop(ended)), self._receive(ended, folder)

    @functools.cached_property
    def _programs(self) -> Programs:
        asked = self._task(programs_here).remote(self._openroad)
        if not self._ray.wait([asked], timeout=30)[0]:
            print(f"Waiting for a Ray worker with {self._limits.threads} free CPUs.", file=sys.stderr)
        try:
            programs: Programs = self._ray.get(asked)
        except self._ray.exceptions.RayError as error:
            fix = "Install this Espalier, and its OpenROAD, on every worker."
            raise EspalierError(f"A Ray worker cannot run Espalier: {_reason(error)}\n{fix}", 374) from None
        return programs

    def _task(self, function: Any) -> Any:
        return self._ray.remote(num_cpus=self._limits.threads, max_retries=_RETRIES)(function)

    def _send(self, path: Path, digest: str) -> Any:
        if digest not in self._sent:
            if hashlib.sha256(content := path.read_bytes()).hexdigest() != digest:
                raise changed_meanwhile(path)
            self._sent[digest] = self._ray.put(content)
        return self._sent[digest]

    def _receive(self, ended: Any, folder: Path) -> str | None:
        try:
            error, packed = self._ray.get(ended)
        except self._ray.exceptions.RayError as lost:
            return f"ESP-0758: Ray could not finish it: {_reason(lost)}"
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            archive.extractall(folder)
        return error


@contextlib.contextmanager
def ray_workers(address: str, jobs: int | None, limits: Limits, openroad: str | None) -> Iterator[RayWorkers]:
    """Join a running cluster. Leaving it ends the runs that are still under way."""
    ray = import_ray(on_loopback=address != "auto" and check_reachable(address))
    try:
        ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
    except Exception as error:  # Ray has no one type for these
        raise InputError(f"Cannot join the Ray cluster at {address}: {_reason(error)}", 373) from None
    try:
        yield RayWorkers(ray, jobs, limits, openroad)
    finally:
        ray.shutdown()


def check_reachable(address: str) -> bool:
    """Whether the address is on loopback; fails if nothing answers, as Ray itself would try for many minutes."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        port = parts.port or (_CLIENT_PORT if parts.scheme else None)
        if parts.scheme not in ("", "ray") or not (parts.hostname and port):
            raise ValueError
    except ValueError:
        raise InputError(f"--ray takes auto, HOST:PORT or ray://HOST:PORT, not {address!r}.", 373) from None
    try:
        with socket.create_connection((parts.hostname, port), timeout=10) as connection:
            return bool(connection.getpeername()[0] == LOOPBACK)
    except OSError as error:
        fix = "Start a cluster with `espalier cluster`, and give the address that it prints."
        raise InputError(f"Nothing answers at {address}: {error.strerror or error}. {fix}", 373) from None


def _reason(error: Exception) -> str:
    """A worker's error comes wrapped in its traceback."""
    cause = getattr(error, "cause", None) or error
    return str(cause) if isinstance(cause, EspalierError) else (str(cause).strip() or repr(cause)).splitlines()[-1]
