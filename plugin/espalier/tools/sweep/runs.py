"""One run of a sweep, known by a hash of everything that decides its result."""

import functools
import hashlib
import json
import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

import espalier
from espalier.core.errors import InputError
from espalier.core.resources import resource
from espalier.host.install.executable import find_openroad
from espalier.host.link import tcl_list
from espalier.tools.job import Design, Settings
from espalier.tools.sweep import scripts

_READS_A_FILE = "-temperature_map"


class Programs(NamedTuple):
    """Which Espalier and which OpenROAD a machine has."""

    espalier: str
    openroad: str


@dataclass(frozen=True)
class Run:
    design: Design
    settings: Settings
    files: Mapping[Path, str]  # all that it reads, each with the hash of its content
    openroad: str | None
    programs: Programs

    @functools.cached_property
    def key(self) -> str:
        """The same for runs that differ only in where their files lie."""
        design = asdict(self.design.with_files(lambda path: Path(self.files[path])))
        described = [design, asdict(self.settings), list(self.files.values()), self.programs]
        return hashlib.sha256(json.dumps(described, default=str).encode()).hexdigest()[:16]


def plan_runs(design: Design, variants: Sequence[Settings], openroad: str | None, programs: Programs) -> list[Run]:
    """A run of `design` for each of the settings."""
    digest, files = functools.cache(digest_of), []

    def note(path: Path) -> Path:
        files.append(path)
        return path

    design.with_files(note)
    nested, environment = scripts.follow([design.sdc, *design.setup], design.environment)
    design = replace(design, environment=environment)
    return [
        Run(design, each, {path: digest(path) for path in [*files, *nested, *_read_by(each)]}, openroad, programs)
        for each in variants
    ]


def digest_of(path: Path) -> str:
    """The hash of a file's content."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def changed_meanwhile(what: Path | str) -> InputError:
    """Why a run is not kept."""
    return InputError(f"{what} changed while the sweep ran. Start the sweep again to use it as it is now.", 376)


def own_openroad(design: Design, given: str | None) -> str | None:
    """The OpenROAD that `espalier run` would take for a design on this machine, where that is not the usual one."""
    return given or os.environ.get("OPENROAD_EXE") or shutil.which(design.environment.get("OPENROAD_EXE", ""))


def programs_here(openroad: str | None) -> Programs:
    """Espalier is known by its code, since two installs from source can differ under one version."""
    package = Path(espalier.__file__).parent
    code = [path for path in sorted(package.rglob("*.py")) if package / "flows" not in path.parents]
    code += [path for folder in ("tcl", "flows/standalone") for path in sorted(resource(folder).rglob("*.tcl"))]
    digest = hashlib.sha256("".join(map(digest_of, code)).encode()).hexdigest()[:12]
    executable = find_openroad(openroad)
    asked = subprocess.run([executable, "-version"], stdin=subprocess.DEVNULL, capture_output=True, errors="replace")
    if asked.returncode:
        raise InputError(f"{executable} does not start. `espalier doctor` says why.\n{asked.stderr}".strip(), 372)
    return Programs(f"{espalier.__version__} ({digest})", asked.stdout.strip())


def _read_by(settings: Settings) -> list[Path]:
    words = tcl_list.split(" ".join(settings.own_options.values()))
    return [Path(words[place + 1]).absolute() for place, word in enumerate(words) if word == _READS_A_FILE]
