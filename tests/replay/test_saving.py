"""Steps that are saved in the real OpenROAD replay without it."""

import os
import re
import time
from pathlib import Path

import pytest

from espalier.core.errors import HostError
from espalier.core.resources import resource
from espalier.engine import recorder
from espalier.engine.api import run_command
from espalier.engine.commands import COMMANDS
from espalier.formats.recording import Recording
from espalier.host.link.recording import RecordingHost


def announced(log):
    return [Path(path) for path in re.findall(r"ESP-0400\] Saved this step as (.*), which", log)]


def once_after(host, command, script):
    host.call("proc", "mishap", "args", f"trace remove execution {command} leave ::mishap; {script}")
    host.call("trace", "add", "execution", command, "leave", "::mishap")


@pytest.fixture
def failures(example_host, tmp_path):
    """The folder in which the steps of `example_host` save themselves."""
    example_host.call("set", "env(ESPALIER_REPLAY_DIR)", folder := tmp_path / "failed [steps] $here")
    return folder


@pytest.mark.parametrize("name", COMMANDS)
def test_every_step_replays_on_other_threads_and_touches_no_file(name, saved, replayed):
    """If this fails, the step reaches a file, or keeps something between commands, other than through its `Host`."""
    assert "recorded requests, and came to the same result" in replayed(saved.folder / name, threads=1)
    assert not list(saved.work.iterdir())
    recording = Recording(saved.folder / name)
    assert recording.start.threads == min(2, os.cpu_count())
    assert recording.end.figures == pytest.approx(saved.figures[name])


def test_the_command_needs_no_openroad(saved, espalier_cli, tmp_path):
    nothing = {"OPENROAD_EXE": "/no/such/openroad", "PATH": ""}
    printed = espalier_cli("replay", saved.folder / "clock_tree_synthesis", cwd=tmp_path, env=nothing).stdout
    assert re.search(r"\[INFO ESP-0140\] Built .*", (saved.folder / "log").read_text())[0] in printed
    assert printed.splitlines()[-1].startswith("SAME")
    assert not list(tmp_path.iterdir())


def test_a_failed_step_saves_itself_and_fails_again_alike(example_host, failures, replayed, tmp_path):
    example_host.call("espalier::report")
    assert not failures.exists()

    once_after(example_host, "grt::read_segments", "error {out of luck}")
    cases = {
        "out of luck": ["espalier::global_route"],
        "Cannot read the temperature map": ["espalier::clock_tree_synthesis", "-temperature_map", "absent.csv"],
        "Cannot write": ["espalier::write_result", "-file", "absent/result"],
        "no_such_cell": ["espalier::clock_tree_synthesis", "-buf_list", "no_such_cell"],
    }
    for message, words in cases.items():
        with pytest.raises(HostError, match=message):
            example_host.call(*words)
    paths = announced((tmp_path / "openroad.log").read_text())
    assert paths == sorted(failures.iterdir())
    for message, path in zip(cases, paths, strict=True):
        assert re.search(rf"\[ERROR ESP-\d+\] .*{message}.*\nSAME: .* the same error", replayed(path))


def test_a_step_whose_engine_dies_is_saved_unless_it_was_interrupted(example_host, failures, replayed, tmp_path):
    for signal in ("INT", "KILL"):
        kill = f'exec sh -c "kill -{signal} [pid $::espalier::engine::channel]"'
        once_after(example_host, "grt::write_pin_locations", kill)
        with pytest.raises(HostError, match=f"ESP-0005.*SIG{signal}"):
            example_host.call("espalier::global_route")
    (path,) = announced((tmp_path / "openroad.log").read_text())
    assert path.parent == failures
    assert re.search(r"goes on after the [1-9]\d* recorded requests.\n.*killed, or crashed", replayed(path))


def test_a_step_whose_openroad_dies_is_saved(example_host, failures, replayed, tmp_path):
    once_after(example_host, "grt::write_pin_locations", 'exec sh -c "kill -KILL [pid]"')
    with pytest.raises(HostError):
        example_host.call("espalier::global_route")
    deadline = time.monotonic() + 120
    while not (paths := announced((tmp_path / "openroad.log").read_text())) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert re.search(r"OpenROAD has stopped.*\nSAME", replayed(paths[0]))


def test_python_saves_on_request_and_on_failure(openroad, example, replayed, tmp_path):
    script = f"""
        import espalier, openroad, pathlib
        design = openroad.Design(tech := openroad.Tech())
        design.evalTclString("source {example}/load.tcl")
        espalier.global_route(design, via_cost=1, save_replay=pathlib.Path("asked"))
        try:
            espalier.report(design, file="absent/report")
        except OSError:
            print("refused")
    """
    log = openroad(script, python=True, env={"ESPALIER_REPLAY_DIR": "failed"})
    asked, failed = announced(log)
    assert (asked, failed.parent, "refused" in log) == (tmp_path / "asked", tmp_path / "failed", True)
    assert re.search(r"global_route -via_cost 1.0\n.*SAME: .* the same result", replayed(asked), re.DOTALL)
    assert re.search(r"absent/report.*SAME: .* the same error", replayed(failed), re.DOTALL)


def test_the_hook_saves_each_of_its_steps_in_a_folder(openroad, example, replayed, tmp_path):
    settings = {"ESPALIER_STEPS": "route,layers", "ESPALIER_ROUTE_ARGS": "-save_replay steps/"}
    openroad(f"source {resource('tcl/hook.tcl')}; source {example}/load.tcl; global_route", env=settings)
    paths = sorted((tmp_path / "steps").iterdir())
    assert [Recording(path).start.step for path in paths] == ["global_route", "assign_layers"]
    assert all("\nSAME" in replayed(path) for path in paths)


def test_where_recordings_go_and_what_if_they_cannot(example_host, tmp_path, monkeypatch):
    def fail(folder):
        example_host.call("set", "env(ESPALIER_REPLAY_DIR)", folder)
        with pytest.raises(ZeroDivisionError):
            recorder.run_recorded(example_host, "report", lambda *_: 1 / 0, {})
        return (tmp_path / "openroad.log").read_text()

    assert not announced(fail("none"))
    (tmp_path / "a file").touch()
    assert "[WARNING ESP-0402] Cannot save this step" in fail(tmp_path / "a file" / "folder")

    monkeypatch.setattr(recorder, "cache_dir", lambda: tmp_path / "cache")
    paths = [announced(fail(""))[-1] for _ in range(12)]
    assert sorted((tmp_path / "cache" / "replays").iterdir()) == paths[-10:]

    with pytest.raises(ValueError, match=r"Cannot save the replay as .*absent"):
        run_command(example_host, "report", {"save_replay": tmp_path / "absent" / "file"})


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_does_not_stop_the_step(host):
    with Path("/dev/full").open("wb", buffering=0) as full:
        recording = RecordingHost(host, full)
        assert [recording.call("expr", "6 * 7") for _ in range(2)] == ["42", "42"]
    assert recording.fault.strerror == "No space left on device"
