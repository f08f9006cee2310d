"""A relocatable folder with Espalier, its Python, every library down to the C library, and compiled kernels."""

import compileall
import importlib.metadata
import os
import platform
import py_compile
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from packaging.requirements import Requirement

import espalier
from espalier.core.errors import EspalierError, InputError
from espalier.core.kernel_cache import BUNDLED
from espalier.core.resources import resource

_PACKAGES = "lib/packages"
_UNUSED = (
    "__pycache__",
    "*-packages",
    "config-*",
    "ensurepip",
    "idlelib",
    "lib2to3",
    "test",
    "*tkinter*",
    "sitecustom*",
)

# Only the shell's own commands are used, but for a link. Python ignores the PYTHON* variables, which are the image's.
_SCRIPT = """#!/bin/sh
self=$0
if [ -L "$self" ]; then self=$(readlink -f "$self"); fi
case $self in */*) ;; *) self=./$self ;; esac
root=$(CDPATH= cd -P -- "${self%%/*}/.." && pwd) || exit
exec "$root/lib/%s" --library-path "$root/lib" "$root/libexec/python" -E -s -B %s"$@"
"""
_SITE = f"""import os, sys
_root = sys.executable.rsplit("/", 2)[0]
sys.executable = _root + "/bin/python"  # the bare program would look for the system's loader
sys.path.append(_root + "/{_PACKAGES}")
os.environ.update(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")  # or a kernel would suit one kind of processor
"""
_MAIN = "from espalier.cli.main import main\n\nraise SystemExit(main())\n"

_DERATES = "set_timing_derate -early 0.95\nset_timing_derate -late 1.05\n"


def write_bundle(folder: Path, jobs: Sequence[Path], openroad: Path) -> None:
    """The folder appears only once it is whole. `jobs` are run to compile whatever the example chip does not need."""
    if platform.libc_ver()[0] != "glibc":
        raise InputError("A bundle can only be made on Linux with glibc.", 644)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder. Name a new one.", 644)
    if missing := next((job for job in jobs if not job.exists()), None):
        raise InputError(f"{missing} does not exist. Give a design that `espalier run` takes.", 644)
    (folder := folder.resolve()).parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".espalier-", dir=folder.parent) as scratch:
        root = Path(scratch, "bundle")
        print("Copying Python and the libraries.", flush=True)
        _copy_programs(root)
        # Checked by neither date nor content, so that any copy of the folder keeps its bytecode.
        mode = py_compile.PycInvalidationMode.UNCHECKED_HASH
        compileall.compile_dir(root, quiet=2, force=True, invalidation_mode=mode)
        print("Compiling the kernels. This takes a few minutes.", flush=True)
        _compile_kernels(root, Path(scratch), jobs, openroad)
        root.replace(folder)


def _copy_programs(root: Path) -> None:
    python, library = Path(sys.executable).resolve(), Path(sysconfig.get_path("stdlib"))
    our_library = root / sys.platlibdir / library.name
    shutil.copytree(library, our_library, ignore=shutil.ignore_patterns(*_UNUSED), ignore_dangling_symlinks=True)
    (our_library / "sitecustomize.py").write_text(_SITE)
    _copy(python, root / "libexec/python")
    (root / "libexec/main.py").write_text(_MAIN)

    originals = {python, *(library / path.relative_to(our_library) for path in our_library.rglob("*.so"))}
    for original, place in _dependency_files():
        _copy(original, root / _PACKAGES / place)
        if ".so" in original.suffixes:
            originals.add(original.resolve())
    package, skip = Path(espalier.__file__).resolve().parent, shutil.ignore_patterns("__pycache__", BUNDLED.name)
    for source in package, package.with_name("librelane_plugin_espalier"):
        shutil.copytree(source, root / _PACKAGES / source.name, ignore=skip)
    for name in "tcl", "flows", "examples/chip":
        shutil.copytree(resource(name), root / _PACKAGES / "espalier" / name, ignore=skip, dirs_exist_ok=True)

    # Asked of the originals, which find their libraries by paths of their own.
    linked = subprocess.run(
        ["ldd", *sorted(originals)], capture_output=True, text=True, errors="surrogateescape"
    ).stdout
    for name, path in dict(re.findall(r"^\t([^/\s]+) => (/.*) \(0x", linked, re.MULTILINE)).items():
        if Path(path).resolve() not in originals:
            _copy(Path(path), root / "lib" / name)
    loader = Path(re.findall(r"^\t(/\S+) .*\(0x", linked, re.MULTILINE)[0])
    _copy(loader, root / "lib" / loader.name)

    (root / "bin").mkdir()
    for name, program in ("python", ""), ("espalier", '"$root/libexec/main.py" '):
        (root / "bin" / name).write_text(_SCRIPT % (loader.name, program))
        (root / "bin" / name).chmod(0o755)


def _dependency_files() -> Iterator[tuple[Path, Path]]:
    """Each file of the packages that Espalier needs, and its place among them. Of Espalier, only what lists those."""
    names = ["espalier-eda"]
    for name in names:
        package = importlib.metadata.distribution(name)
        for needed in map(Requirement, package.requires or ()):
            if needed.name not in names and (not needed.marker or needed.marker.evaluate({"extra": ""})):
                names.append(needed.name)
        if not package.files:
            raise InputError(f"{name} does not list its files. Install Espalier with pip in a new environment.", 645)
        for file in package.files:
            is_wanted = file.name == "METADATA" if name == names[0] else not {"..", "__pycache__"} & set(file.parts)
            if is_wanted and not (name == "scipy" and "tests" in file.parts) and Path(file.locate()).is_file():
                yield Path(file.locate()), Path(file)


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, target)


def _compile_kernels(root: Path, scratch: Path, jobs: Sequence[Path], openroad: Path) -> None:
    """Numba compiles a kernel for the types that it is called with, so only a real run can do this."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("ESPALIER_", "NUMBA_"))}
    environment |= {"ESPALIER_CACHE": str(scratch / "cache"), "OPENROAD_EXE": str(openroad)}
    chip = resource("examples/chip")
    (derated := scratch / "derated.sdc").write_text((chip / "constraints.sdc").read_text() + _DERATES)
    early = ("--stop-after", "route")
    runs: list[Sequence[Path | str]] = [
        [chip],
        [chip, "--sdc", derated, *early],
        [chip, "--steps", "cts,steiner,layers", "--cts-args=-objective skew", *early],
    ]
    runs += [(job, *early) for job in jobs]
    commands = [
        [root / "bin/espalier", "run", *words, "--out", scratch / f"run{number}"] for number, words in enumerate(runs)
    ]
    commands.append([root / "bin/python", "-I", "-c", "from espalier.engine.warm_up import *; wake_numba()"])
    for command in commands:
        ran = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
        if ran.returncode:
            raise EspalierError(f"Cannot compile the bundle's kernels on {command[2]}:\n{os.fsdecode(ran.stderr)}", 646)
    (scratch / "cache/kernels").rename(kernels := root / _PACKAGES / "espalier" / BUNDLED.name)
    for path in kernels.rglob("*.nb?"):
        path.chmod(0o644)
