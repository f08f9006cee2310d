"""A compiled kernel is used again until anything that it was compiled from changes."""

import ast
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.extending import is_jitted

import espalier
from espalier.core import kernel_cache

IMPORTS = {
    "from espalier.trial.values import VALUE": "values.py",
    "from espalier.trial import values\nVALUE = values.VALUE": "values.py",
    "import espalier.trial.values as values\nVALUE = values.VALUE": "values.py",
    "from .values import (\n    VALUE,\n)": "values.py",
    "import espalier.trial.values\nVALUE = espalier.trial.values.VALUE": "values.py",
    "from ..trial.values import *": "values.py",
    "def load():\n    from .relay import VALUE\n    return VALUE\nVALUE = load()": "values.py",
    "from espalier.trial import VALUE": "__init__.py",
    "if True:\n    from . import VALUE": "__init__.py",
}
KERNEL = "\nfrom espalier.core.kernel import kernel\n@kernel\ndef value():\n    return VALUE\n"


@pytest.fixture
def package(tmp_path):
    """A copy of `core`, with an empty package beside it."""
    shutil.copytree(Path(espalier.__file__).parent / "core", tmp_path / "espalier/core")
    (tmp_path / "espalier/trial").mkdir()
    (tmp_path / "espalier/__init__.py").touch()
    return tmp_path / "espalier"


def values_and_compiles(package):
    script = (
        "import importlib\n"
        f"found = [importlib.import_module(f'espalier.trial.user{{i}}').value for i in range({len(IMPORTS)})]\n"
        "print([value() for value in found], sum(len(value.stats.cache_misses) for value in found))"
    )
    env = os.environ | {"ESPALIER_CACHE": str(package.parent / "cache")}
    return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=package.parent, env=env, text=True).strip()


def test_every_form_of_import_is_followed(package):
    for index, statement in enumerate(IMPORTS):
        (package / f"trial/user{index}.py").write_text(statement + KERNEL)
    (package / "trial/relay.py").write_text("from espalier.trial.values import VALUE")
    for name in set(IMPORTS.values()):
        (package / "trial" / name).write_text("VALUE = 1")
    assert values_and_compiles(package) == "[1, 1, 1, 1, 1, 1, 1, 1, 1] 9"
    (package / "trial/values.py").write_text("VALUE = 2")
    assert values_and_compiles(package) == "[2, 2, 2, 2, 2, 2, 2, 1, 1] 7"
    (package / "trial/__init__.py").write_text("VALUE = 3")
    assert values_and_compiles(package) == "[2, 2, 2, 2, 2, 2, 2, 3, 3] 2"

    (package.parent / "cache/kernels").rename(package / "kernels")  # as in a bundle
    assert values_and_compiles(package) == "[2, 2, 2, 2, 2, 2, 2, 3, 3] 0"


def test_the_quick_search_for_imports_finds_all_that_the_parser_does():
    odd = [
        b"from espalier.core import \\\n    files",
        b"from espalier.core import (  # (a remark)\n    files,\n)",
        b"if True: import espalier.core.files; from espalier.core import tree",
        b'"""Prose can\nimport anything at all."""\nimport espalier.core.files',
    ]
    path = Path(kernel_cache.__file__)
    for source in [*odd, *(module.read_bytes() for module in path.parents[1].rglob("*.py"))]:
        quick, whole = (
            set(kernel_cache._imported(read(source), path)) for read in (kernel_cache._imports_of, ast.parse)
        )
        assert quick >= whole, source


def files_in_key(path):
    files = [path]
    for file in files:
        files += set(kernel_cache._scan(file)[1]) - set(files)
    return files


def test_each_real_key_covers_the_kernels_in_reach_and_not_the_messages():
    """A name that a package hands out lazily would escape the key, and a new message must compile nothing again."""
    root = Path(espalier.__file__).parent
    paths = [path for path in root.rglob("*.py") if "\n@kernel" in path.read_text()]
    assert paths
    for path in paths:
        module = importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))
        homes = {Path(each.py_func.__code__.co_filename) for each in vars(module).values() if is_jitted(each)}
        assert homes <= set(files_in_key(path)), path
        assert root / "core/messages.py" not in files_in_key(path), path
