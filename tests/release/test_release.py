"""What version 0.1.0 stored still opens, and the names that it published still work. The files here are its own."""

import argparse
import dataclasses
import gzip
import importlib
import inspect
import json
import shutil
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from espalier.cli.main import main
from espalier.core.messages import TOPICS
from espalier.core.options import validate
from espalier.core.resources import resource
from espalier.engine.commands import COMMANDS
from espalier.formats.recording import Recording
from espalier.formats.snapshot import read_snapshot
from espalier.host.db.bus_store import read_buses
from espalier.host.db.route_segments import net_names
from espalier.tools.job_file import read_job_file
from espalier.tools.orfs import read_orfs
from espalier.tools.results import read_results
from espalier.tools.sweep.store import open_store

HERE = Path(__file__).parent


def stored(name):
    return json.loads((HERE / name).read_bytes())


def holds(new, old):
    """Whether all of a JSON document is in another, which may have gained keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old, rel=1e-6, abs=0) if isinstance(old, float) else old)


def test_a_job(example, tmp_path):
    chip = shutil.copytree(example, tmp_path / "chip")
    job = read_job_file(Path(shutil.copy(HERE / "chip.toml", chip)))
    assert job == {
        "lef": (chip / "tech.lef", chip / "cells.lef"),
        "liberty": (chip / "typical.lib",),
        "def": chip / "placed.def",
        "sdc": chip / "constraints.sdc",
        "setup": (chip / "setup.tcl",),
        "rcx_rules": chip / "rcx.rules",
    }


def test_a_result():
    snapshot = read_snapshot(HERE / "run/result.espalier")
    with zipfile.ZipFile(HERE / "run/result.espalier") as archive:
        index = json.loads(archive.read("result.json"))
        assert (snapshot.design, snapshot.units, [*snapshot.layers]) == ("mixer", index["units"], index["layers"])
        assert snapshot.layout == {name: archive.read(f"layout/{name}") for name in index["layout"]}
        columns = [Path(name) for name in archive.namelist() if "/" in name and not name.startswith("layout/")]
        for column in columns:
            with archive.open(str(column)) as file:
                written = np.load(file) if column.suffix == ".npy" else json.load(file)
            np.testing.assert_array_equal(getattr(getattr(snapshot, column.parent.name), column.stem), written)
    assert snapshot.vias_by_layer().sum() == stored("run/results.json")["figures"]["vias"]


def test_the_figures_of_a_run():
    read = json.loads(json.dumps(read_results(HERE / "run").as_json(), default=str))
    assert holds(read | {"format": 1, "kind": "espalier run"}, stored("run/results.json"))


def test_a_sweep(tmp_path):
    runs = stored("sweep/sweep.json")["runs"]
    with open_store(shutil.copytree(HERE / "sweep", tmp_path / "sweep")) as store:
        finished = [store.finished(SimpleNamespace(key=Path(run["folder"]).name)) for run in runs]
    assert [results.figures for results in finished] == [run["figures"] for run in runs]
    assert [results.settings.steps for results in finished] == [(), ("cts",)]


@pytest.mark.parametrize(
    ("name", "step", "requests"), [("cts", "clock_tree_synthesis", 87), ("route", "global_route", 38)]
)
def test_a_replay(name, step, requests):
    recording = Recording(HERE / f"{name}.replay")
    assert (recording.start.step, recording.start.espalier) == (step, "0.1.0")
    assert validate(COMMANDS[step].options, recording.start.options).keys() >= recording.start.options.keys()
    assert sum(1 for _ in recording.exchanges()) == requests
    assert recording.end.figures and not recording.end.error


def test_the_variables_of_openroad_flow_scripts():
    written, read = stored("orfs/espalier_variables.json"), read_orfs(HERE / "orfs").variables
    assert read.keys() == written["variables"].keys()
    assert read["CTS_BUF_LIST"] == "BUF_X4 BUF_X8"
    assert read["LIB_FILES"] == f"{written['folder']}/platforms/example/chip/typical.lib"


@pytest.fixture
def database(host, tmp_path):
    (tmp_path / "buses.odb").write_bytes(gzip.decompress((HERE / "buses.odb.gz").read_bytes()))
    host.call("read_db", "buses.odb")
    return host


def test_the_buses_in_a_database(database):
    buses, bits = read_buses(database), {f"data[{bit}]" for bit in range(8)}
    assert [set(bus.bits) for bus in buses.buses] == [bits]
    assert net_names(buses.segments) == bits


def test_the_busy_cells_in_a_database(database):
    """Guides in the 52 busy g-cells get a twin, as many as 0.1.0 gave."""
    count = "tcl::mathop::+ {*}[lmap net [[ord::get_db_block] getNets] { llength [$net getGuides] }]"
    assert database.evaluate(count) == "446"
    database.call("espalier::guides::fit")
    assert database.evaluate(count) == "574"


def test_the_trees_that_other_programs_read(example, tmp_path):
    words = ["tree", example.parent / "pins.csv", "--method", "rsmt", "salt", "--output", tmp_path / "trees.json"]
    assert main(list(map(str, words))) == 0
    new, old = stored(tmp_path / "trees.json"), stored("trees.json")
    assert (new["format"], new["pins"]) == (old["format"], old["pins"])
    for tree, earlier in zip(new["trees"], old["trees"], strict=True):  # a later tree may be better
        assert tree.keys() >= earlier.keys() and tree["method"] == earlier["method"]
        assert tree["points"][:8] == earlier["points"][:8] and tree["length"] <= earlier["length"]


def test_the_net_that_klayout_reads(capsys):
    assert main(["view", str(HERE / "run"), "--json"]) == 0
    assert holds(json.loads(capsys.readouterr().out), stored("net.json"))


NAMES = {kind: {name: words.split() for name, words in names.items()} for kind, names in stored("names.json").items()}


@pytest.mark.parametrize("module", ["espalier", "espalier.steiner", "espalier.clock"])
def test_the_python_names_with_their_arguments_and_attributes(module):
    package = importlib.import_module(module)
    assert set(NAMES[module]) <= set(package.__all__)
    for name, words in NAMES[module].items():
        found = getattr(package, name)
        if inspect.isclass(found):
            fields = [field.name for field in dataclasses.fields(found)] if dataclasses.is_dataclass(found) else []
            assert set(words) <= {*dir(found), *fields}, name
        elif words:
            parameters = inspect.signature(found).parameters
            by_place = [word for word, each in parameters.items() if each.kind != each.KEYWORD_ONLY and word in words]
            assert set(words) <= set(parameters), name
            assert [*parameters][: len(by_place)] == words[: len(by_place)], name


def test_the_tcl_commands_with_their_options(host):
    for name, options in NAMES["tcl"].items():
        assert host.call("namespace", "which", f"espalier::{name}")
        assert set(options) <= {option.name for option in COMMANDS[name].options}, name


def test_the_subcommands_with_their_flags():
    for name, flags in NAMES["subcommands"].items():
        importlib.import_module(f"espalier.cli.{name}").add_arguments(parser := argparse.ArgumentParser())
        assert set(flags) <= set(parser._option_string_actions), name


@pytest.mark.parametrize("name", ["hook", "tcl", "orfs", "klayout", "librelane", "openroad"])
def test_the_paths(name, capsys):
    assert main(["path", name]) == 0
    assert Path(capsys.readouterr().out.strip()).exists()


def test_the_variables_and_the_entry_points_in_scripts():
    sources = [*resource("tcl").rglob("*.tcl"), *Path(inspect.getfile(main)).parents[1].rglob("*.py")]
    text = "".join(path.read_text() for path in sources if path.name != "messages.py")
    for name in "STEPS", "CTS_ARGS", "ROUTE_ARGS", "PYTHON", "CACHE", "REPLAY_DIR":
        assert f"ESPALIER_{name}" in text
    assert callable(importlib.import_module("espalier.host.launcher").main)


def test_the_messages_that_the_docs_showed():
    levels = {number: message.level for topic in TOPICS.values() for number, message in topic.items()}
    shown = {142: "INFO", 143: "INFO", 145: "WARNING", 200: "INFO", 207: "ERROR", 264: "WARNING", 400: "INFO"}
    assert shown.items() <= levels.items()
