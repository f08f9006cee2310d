import os
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import filelock
import pytest

from espalier.core.resources import resource
from espalier.host.install.executable import find_openroad
from espalier.host.link import tcl_list
from espalier.host.link.session import host_environment, open_openroad

ROOT = Path(__file__).resolve().parents[1]

# The order of the files, for a cold cache. One worker compiles the flow's kernels on the example, while the other takes
# algorithms that need neither those nor OpenROAD. Long tests follow, then all others, and quick ones level the end.
ALGORITHMS = ("steiner", "studies", "clock", "layers", "bus", "masks", "manufacture")
LONG = ("sweep", "view", "librelane_plugin", "replay", "flows", "tools", "test_docs.py", "test_packaging.py")
QUICK = ("core", "analysis", "formats", "test_messages.py", "test_readme.py", "test_structure.py")
ORDER = ("test_example.py", *ALGORITHMS, *LONG, "all others", *QUICK)
KEPT_TOGETHER = ("view", "librelane_plugin", "replay")  # their files share a flow, which each worker would run again


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that take minutes")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    tests = Path(__file__).parent
    hosted = {item.path for item in items if "openroad_exe" in item.fixturenames}

    def rank(item):
        part = item.path.relative_to(tests).parts[0]
        is_placed = part in ORDER and not (part in ALGORITHMS and item.path in hosted)
        return ORDER.index(part if is_placed else "all others")

    items.sort(key=rank)
    for item in items:
        unit = item.path.parent if item.path.parent.name in KEPT_TOGETHER else item.path
        item.add_marker(pytest.mark.xdist_group(str(unit.relative_to(tests))))
        if "slow" in item.keywords and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="takes minutes; run with --slow"))


@pytest.fixture(scope="session", autouse=True)
def _failed_steps_stay_out_of_the_users_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ESPALIER_REPLAY_DIR", str(tmp_path_factory.mktemp("failed_steps")))
        yield


@pytest.fixture(scope="session")
def shared():
    """The chips and benchmarks that lie beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("needs the chips and benchmarks in ../shared")
    return folder


@pytest.fixture(scope="session")
def example():
    """The example chip's folder. Its load.tcl opens the placed design."""
    return ROOT / "examples" / "chip"


@pytest.fixture(scope="session")
def openroad_exe():
    """The real OpenROAD: the user's, or else the one that Espalier provides."""
    return find_openroad()


@pytest.fixture
def openroad(openroad_exe, tmp_path):
    """Run a script in a new OpenROAD, in `tmp_path`, and return its log.

    A Tcl script has the `espalier::` commands. The run must succeed, or with `fails=True` must not.
    """

    def run(script, *, python=False, env=None, threads=1, fails=False):
        if python and "-python" not in subprocess.getoutput(shlex.join([str(openroad_exe), "-help"])):
            pytest.skip("needs an OpenROAD that was built with Python")
        path = tmp_path / ("script.py" if python else "script.tcl")
        preamble = "" if python else tcl_list.join(["source", resource("tcl/espalier.tcl")])
        path.write_text(f"{preamble}\n{textwrap.dedent(script)}\n", encoding="utf-8")
        flags = ["-no_init", "-no_splash", "-exit", "-threads", str(threads), *["-python"] * python]
        result = subprocess.run(
            [openroad_exe, *flags, path],
            cwd=tmp_path,
            env=host_environment(env),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=900,
        )
        assert bool(result.returncode) == fails, result.stdout
        return result.stdout

    return run


@pytest.fixture
def host(openroad_exe, tmp_path):
    """A `Host` on a new, empty OpenROAD, which works in `tmp_path` and logs to openroad.log there."""
    with open_openroad(openroad_exe, log=tmp_path / "openroad.log") as host:
        host.call("cd", tmp_path)
        yield host


@pytest.fixture
def example_host(host, example):
    """`host`, with the example chip loaded."""
    host.call("source", example / "load.tcl")
    return host


@pytest.fixture(scope="session")
def espalier_cli(openroad_exe):
    """Run the `espalier` command in a process of its own, whatever the user's ESPALIER_STEPS and the like."""

    def run(*words, cwd, env=None, status=0):
        unset = dict.fromkeys(("ESPALIER_STEPS", "ESPALIER_CTS_ARGS", "ESPALIER_ROUTE_ARGS"), "")
        environment = host_environment({"OPENROAD_EXE": str(openroad_exe), **unset, **(env or {})})
        command = [sys.executable, "-m", "espalier", *map(str, words)]
        result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8", timeout=1800)
        assert result.returncode == status, result.stdout + result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def example_comparison(espalier_cli, example, tmp_path_factory):
    """The folder of `espalier compare` on the example, made once for all workers. Do not change it.

    What the command printed is beside it.
    """
    base = tmp_path_factory.getbasetemp()
    (folder := (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "example").mkdir(exist_ok=True)
    with filelock.FileLock(folder / "lock"):
        if not (folder / "stdout").exists():
            result = espalier_cli("compare", example / "chip.toml", cwd=folder)
            (folder / "stderr").write_text(result.stderr)
            (folder / "stdout").write_text(result.stdout)
    return folder / "comparison"


@pytest.fixture(scope="session")
def example_results(example_comparison):
    """The folder that `espalier run` leaves for the example. Do not change it."""
    return example_comparison / "espalier"
