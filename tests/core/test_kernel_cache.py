"""The kernel cache is only a cache: whatever state it is in, a kernel runs."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import espalier

# Prints the kernel's answer, and whether it was loaded. The argument is the most bytes that a file may have.
PROGRAM = """
import resource, signal, sys
from espalier.core.kernel import kernel

@kernel
def double(number):
    return 2 * number

if len(sys.argv) > 1:
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
print(double(21), "loaded" if double.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    environment = {**os.environ, "ESPALIER_CACHE": str(tmp_path / "cache")}
    return lambda *words: subprocess.check_output([sys.executable, program, *words], env=environment, text=True).strip()


def test_a_full_cache(run):
    assert run("0") == "42 compiled"  # room for nothing
    assert run("2000") == "42 compiled"  # for the index alone
    assert [run(), run()] == ["42 compiled", "42 loaded"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"], ids=["index", "data"])
def test_a_damaged_file_is_made_again(run, tmp_path, suffix):
    run()
    for damage in (lambda _: b"", lambda content: content[: len(content) // 2] + bytes(99)):
        (path,) = tmp_path.glob(f"cache/**/*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert run() == "42 compiled"
    assert run() == "42 loaded"


def test_a_user_with_no_home_gets_a_temporary_cache(tmp_path):
    script = (
        "import pwd; pwd.getpwuid = {}.__getitem__\n"  # as for a user that the image does not list
        "from espalier.core.cache import cache_dir; print(cache_dir().parent)"
    )
    env = {"TMPDIR": str(tmp_path), "PYTHONPATH": str(Path(espalier.__file__).parents[1])}
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env, text=True)
    assert found.strip() == str(tmp_path)
