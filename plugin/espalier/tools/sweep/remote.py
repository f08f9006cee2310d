"""A run on a machine that has none of its files: they arrive with it, and its folder goes back as a zip."""

import io
import re
import socket
import tempfile
import time
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from espalier.core.errors import InputError
from espalier.host.link import tcl_list
from espalier.tools.sweep.local import Limits, RunProcess
from espalier.tools.sweep.runs import Run, programs_here
from espalier.tools.sweep.scripts import is_script


def run_remotely(run: Run, limits: Limits, cwd: Path, folder: Path, *contents: bytes) -> tuple[str | None, bytes]:
    """The error if any, and what belongs in the sender's `folder`. `contents` are those of `run.files`, in order."""
    if (here := programs_here(run.openroad)) != run.programs:
        have, need = (f"Espalier {each.espalier} and OpenROAD {each.openroad}" for each in (here, run.programs))
        raise InputError(f"{socket.gethostname()} has {have}, not {need}. Install the same on every worker.", 375)
    with tempfile.TemporaryDirectory(prefix="espalier-") as scratch:
        mirror, out = _Mirror(Path(scratch, "inputs").resolve(), run), Path(scratch, "out")
        for path, content in zip(run.files, contents, strict=True):
            mirror.write(path, content)
        mirror.path(cwd).mkdir(parents=True, exist_ok=True)
        process = RunProcess(mirror.run(), out, limits, mirror.path(cwd))
        try:
            while not process.is_over:
                time.sleep(0.1)
        finally:
            error = process.close()
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in out.rglob("*"):
                archive.write(path, path.relative_to(out))
    return error and error.replace(str(out), str(folder)).replace(str(mirror.root), ""), packed.getvalue()


class _Mirror:
    """The sender's files under `root`. Relative paths hold as they are, and absolute ones get `root` before them."""

    def __init__(self, root: Path, run: Run) -> None:
        self.root, self._run = root, run
        known = {str(each) for path in run.files for each in (path, *path.parents[:-1])}
        names = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
        # A known path stands alone, or leads to a name with a variable or a wildcard in it.
        self._paths = re.compile(rf"(?<![^\s\"{{])(?:{names})(?=/?(?![\w./-])|/[\w.-]*[$*])")

    def path(self, original: Path) -> Path:
        return self.root / original.relative_to(original.anchor)

    def write(self, original: Path, content: bytes) -> None:
        if not (path := self.path(original)).resolve().is_relative_to(self.root):
            raise InputError(f"{original} climbs above the root folder. Write it with no `..`.", 376)
        if is_script(original) or original in (self._run.design.sdc, *self._run.design.setup):
            content = self._text(content.decode(errors="surrogateescape")).encode(errors="surrogateescape")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)

    def run(self) -> Run:
        design, settings = self._run.design.with_files(self.path), self._run.settings
        environment = {name: self._text(value) for name, value in design.environment.items()}
        options: dict[str, Any] = {
            key: tcl_list.join(map(self._text, tcl_list.split(text))) for key, text in settings.own_options.items()
        }
        settings = replace(settings, **options)
        return replace(self._run, design=replace(design, environment=environment), settings=settings)

    def _text(self, text: str) -> str:
        return self._paths.sub(lambda match: f"{self.root}{match[0]}", text)
