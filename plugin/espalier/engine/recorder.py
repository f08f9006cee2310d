"""Every step is recorded as it runs. The recording is kept if the user asks for it, or if the step fails."""

import contextlib
import datetime
import gzip
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

import espalier
from espalier.core.cache import cache_dir
from espalier.core.errors import Declined, EspalierError, HostError, InputError
from espalier.core.files import replacing
from espalier.core.messages import tag
from espalier.core.options import Option
from espalier.core.threads import thread_count
from espalier.formats.recording import SUFFIX, End, Start, write_end, write_start
from espalier.host.link import control
from espalier.host.link.connection import Host
from espalier.host.link.recording import RecordingHost

SAVE_REPLAY = Option(
    "save_replay", "path", "Save the step for `espalier replay`, in this file or under a new name in this folder"
)
SAVING = threading.Lock()  # held while a recording is saved, so that the engine does not quit halfway

_KEPT_IN_CACHE = 10

Step = Callable[[Host, Mapping[str, Any]], dict[str, float]]


def run_recorded(host: Host, name: str, step: Step, options: Mapping[str, Any]) -> dict[str, float]:
    """The figures of `step`, which gets every option but `save_replay`."""
    options = dict(options)
    wanted = options.pop(SAVE_REPLAY.name, None)
    target = _wanted_path(wanted, name) if wanted else _failure_path(host, name)
    if target is None:
        return step(host, options)
    try:
        draft = _new_draft(host, Start(name, options, thread_count(), espalier.__version__), target)
    except OSError as error:
        host.warn(403, f"Cannot record this step for replay: {error.strerror}. Check TMPDIR.")
        return step(host, options)

    recorder = RecordingHost(host, draft)
    try:
        figures = step(recorder, options)
    except Exception as error:
        if wanted or not isinstance(error, Declined):
            _save(host, recorder.fault, draft, End({}, failure_text(error)), target)
        raise
    else:
        if wanted:
            _save(host, recorder.fault, draft, End(figures), target)
        return figures
    finally:
        with contextlib.suppress(OSError):
            draft.close()
        with contextlib.suppress(HostError):
            control.release_recording(host)


def failure_text(error: Exception) -> str:
    """An error as a recording holds it."""
    if isinstance(error, EspalierError):
        return f"{tag(error.number)}: {error}"
    return f"{type(error).__name__}: {error}"


def _wanted_path(given: str, step: str) -> Path:
    """Where `-save_replay` points. It is tried now, so that a slip does not cost a whole run."""
    path = Path(given).absolute()
    try:
        if given.endswith("/") or path.is_dir():
            path.mkdir(parents=True, exist_ok=True)
            path /= _new_name(step)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(
            f"Cannot save the replay as {given}: {error.strerror}. Name a file in a writable folder.", 401
        ) from None
    return path


def _failure_path(host: Host, step: str) -> Path | None:
    folder = control.failure_folder(host)
    if folder.lower() == "none":
        return None
    return Path(folder or _cached_failures()).absolute() / _new_name(step)


def _cached_failures() -> Path:
    return cache_dir() / "replays"


def _new_name(step: str) -> str:
    return f"{datetime.datetime.now():%Y%m%d-%H%M%S-%f}-{step}{SUFFIX}"


def _new_draft(host: Host, start: Start, target: Path) -> IO[bytes]:
    """A file with no name, so that no way of ending leaves it behind. Tcl has it open too, in case the engine dies."""
    with contextlib.ExitStack() as unless_returned:
        handle, path = tempfile.mkstemp(prefix="espalier-")
        try:
            draft = unless_returned.enter_context(os.fdopen(handle, "w+b"))
            write_start(draft, start)
            control.hold_recording(host, path, target)
        finally:
            Path(path).unlink()
        unless_returned.pop_all()
    return draft


def _save(host: Host, fault: OSError | None, draft: IO[bytes], end: End, target: Path) -> None:
    """Compress the draft into `target`, and say so. Trouble here must not hide how the step ended."""
    with SAVING:
        try:
            if fault is not None:
                raise OSError(fault.errno, f"{fault.strerror} in {tempfile.gettempdir()}")
            write_end(draft, end)
            draft.seek(0)
            _compress(draft, target)
            line = "INFO", 400, f"Saved this step as {target}, which `espalier replay` runs again without the design."
        except OSError as error:
            line = "WARNING", 402, f"Cannot save this step for replay as {target}: {error.strerror}."
        try:
            host.log(*line)
        except HostError:  # it is OpenROAD that has died
            print("[{} ESP-{:04d}] {}".format(*line), file=sys.stderr, flush=True)


def _compress(draft: IO[bytes], target: Path) -> None:
    is_cached = target.parent == _cached_failures()
    target.parent.mkdir(0o700 if is_cached else 0o777, parents=True, exist_ok=True)
    with replacing(target) as file, gzip.GzipFile("", "wb", 3, file, mtime=0) as packed:
        shutil.copyfileobj(draft, packed, 1 << 20)
    if is_cached:
        for old in sorted(target.parent.glob(f"[0-9]*{SUFFIX}"))[:-_KEPT_IN_CACHE]:
            old.unlink(missing_ok=True)
