"""The KLayout package, in the real application on a virtual display."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from klayout import db

import espalier
from espalier import steiner
from espalier.core.resources import resource
from espalier.view import drawing

USER = Path(__file__).with_name("klayout_user.py")


@pytest.fixture
def on_a_display(tmp_path):
    """Run a command that starts KLayout on `USER`, with a home of its own, and return what that script saw."""
    if not (shutil.which("klayout") and shutil.which("xvfb-run")):
        pytest.skip("needs the KLayout application and Xvfb")
    (home := tmp_path / "home").mkdir()
    tips = "only-top-level-shown-by-default=0,editor-mode=0"
    (home / "klayoutrc").write_text(f"<config><tip-window-hidden>{tips}</tip-window-hidden></config>")

    def run(command, **variables):
        environment = {name: value for name, value in os.environ.items() if name != "ESPALIER_PYTHON"}
        environment |= {
            "KLAYOUT_HOME": home,
            "SEEN": tmp_path / "seen.json",
            "PYTHONDONTWRITEBYTECODE": "1",
            **variables,
        }
        process = subprocess.Popen(["xvfb-run", "-a", *command], env=environment, cwd=tmp_path, start_new_session=True)
        try:
            assert process.wait(400) == 0
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)
        seen = json.loads((tmp_path / "seen.json").read_text())
        assert "crash" not in seen, seen["crash"]
        assert seen["errors"] == []
        return seen

    return run


def wire_of(view, method):
    return next(length for name, length in view["wire"].items() if name.startswith(method + ":"))


def test_the_installed_package_loads_a_result_and_compares_trees(on_a_display, espalier_cli, stock, tmp_path):
    package = espalier_cli("path", "klayout", cwd=tmp_path).stdout.strip()
    shutil.copytree(package, tmp_path / "home" / "salt" / "espalier")
    shutil.copy(stock.folder / "routed.espalier", result := tmp_path / "my chip.espalier")
    nets = stock.routed.nets
    net = int(np.flatnonzero(np.diff(nets.pin_starts) >= 9)[0])
    seen = on_a_display(
        [shutil.which("klayout"), "-r", USER],
        TASK="use_the_menu",
        RESULT=result,
        NET=nets.names[net],
        COMMAND=Path(sysconfig.get_path("scripts"), "espalier"),
        PATH="/usr/bin:/bin",
    )
    problems = {
        "no layout": "No layout is open",
        "no command": "Set Command",
        "not a result": "holds no result",
        "no net": "Did you mean clk",
        "no points": "Select two or more",
    }
    for case, text in problems.items():
        assert text in "".join(seen[case])
    assert (seen["loaded"]["tabs"], seen["loaded"]["ground"]) == (7, drawing.BACKGROUND)
    assert seen["loaded"]["markers"] >= 50
    assert seen["loaded"]["wire"]["source"] == pytest.approx(seen["net"]["wire"]["tree"]) != 0
    assert seen["selected net"] == "clk"
    assert seen["net"]["wire"]["M4"] > 0
    for method in steiner.rsmt, steiner.mst:
        expected = method(nets.pins_of(net)).length / 1000
        assert wire_of(seen["trees on net"], method.__name__) == pytest.approx(expected, abs=0.01)
    assert wire_of(seen["trees on shapes"], "rsmt") == pytest.approx(np.ptp(seen["points"], axis=0).sum(), abs=0.01)
    assert "rsmt: 40.00 µm, longest path 20.00 µm" in seen["trees on ruler"]["wire"]
    assert wire_of(seen["trees on ruler"], "mst") == pytest.approx(60)
    assert (seen["trees on ruler"]["tabs"], seen["cleared"]["tabs"]) == (9, 7)


def test_view_opens_the_application_with_overlays_markers_and_menu(on_a_display, stock, tmp_path):
    (klayout := tmp_path / "klayout").write_text(f'#!/bin/sh\nexec klayout "$@" -r {shlex.quote(str(USER))}\n')
    klayout.chmod(0o755)
    command = [sys.executable, "-m", "espalier", "view", stock.folder / "routed.espalier", "--klayout", klayout]
    seen = on_a_display([*command, "--show", "routes"], TASK="look_at_what_was_opened")
    assert (seen["loaded"]["tabs"], seen["loaded"]["ground"]) == (7, drawing.BACKGROUND)
    assert seen["loaded"]["markers"] >= 50
    assert seen["loaded"]["wire"]["M2"] > 500
    assert seen["net"]["wire"]["tree"] > 0


def test_the_menu_decomposes_the_layer_as_it_is_shown(on_a_display, tmp_path):
    shutil.copytree(resource("flows/klayout"), tmp_path / "home" / "salt" / "espalier")
    layout = db.Layout()
    shapes = layout.create_cell("TOP").shapes(layout.layer(13, 7))
    for box in [(0, 0, 500, 70), (600, 0, 900, 70), (0, 140, 900, 210)]:  # a triangle, to which the user adds a box
        shapes.insert(db.Box(*box))
    layout.write(str(path := tmp_path / "my layout.gds"))
    seen = on_a_display(
        ["klayout", "-e", "-r", USER], TASK="decompose_a_layer", LAYOUT=path, ESPALIER_PYTHON=sys.executable
    )
    assert "Click the layer" in seen["no layer"][0] and "takes a number, not 'wide'" in seen["no number"][0]
    shapes = seen["shapes"]
    assert (shapes["mask 1"] + shapes["mask 2"], shapes["stitches"], shapes["conflicts"]) == (4, 0, 1)
    assert (seen["markers"], seen["own layers"]) == (1, 1)


def test_the_package_has_our_version():
    assert ElementTree.parse(resource("flows/klayout/grain.xml")).findtext("version") == espalier.__version__
