"""`espalier compare`: its table, its JSON, and its page in a real browser."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

from espalier.formats.register_table import COLUMNS
from espalier.formats.snapshot import read_snapshot
from espalier.tools.page import Side, comparison_page
from espalier.tools.results import read_results
from espalier.tools.table import Row, comparison_table, rows, tally

ODD_NAME = '</title><img src=x onerror="alert(1)"> & $\\bad{$ \u82af'
# Runs in a page that holds ours in a frame, and reports what the browser made of it.
PROBE = """<iframe src="compare.html" style="width: %dpx; height: 900px; border: 0"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  document.querySelector("pre").textContent = JSON.stringify({
    heading: page.querySelector("h1").firstChild.textContent.trim(),
    sections: all("h2").map(heading => heading.textContent),
    images: all("img").map(image => image.naturalWidth > 0),
    maps: all("svg.map").map(map => map.getBoundingClientRect().height > 200),
    registers: all("svg circle > title").map(title => title.textContent),
    endpoints: all("td.name").map(cell => cell.textContent),
    losses: all("tr.worse").map(row => row.cells[0].firstChild.textContent.trim()),
    overhang: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


@pytest.fixture
def browse(tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("needs Chromium")

    def run(page, width):
        (tmp_path / "compare.html").write_text(page, encoding="utf-8")
        (probe := tmp_path / "probe.html").write_text(PROBE % width)
        flags = ["--headless", "--disable-gpu", "--allow-file-access-from-files", "--disable-component-update"]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)  # as root it does not start otherwise
        flags += ["--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
        command = [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", probe.as_uri()]
        dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=True).stdout
        return json.loads(unescape(re.search(r"<pre>(.*?)</pre>", dom, re.DOTALL)[1]))

    return run


@pytest.fixture
def sides(example_comparison):
    folders = example_comparison / "stock", example_comparison / "espalier"
    return [Side(read_results(folder), read_snapshot(folder / "result.espalier")) for folder in folders]


@pytest.mark.parametrize(
    ("key", "stock", "ours", "change", "verdict"),
    [
        ("period_ps", 400, 380, "-5.0%", "better"),
        ("period_ps", 400, 404, "+1.0%", "worse"),
        ("period_ps", 400, 400.04, "", "same"),
        ("setup_slack_ps", -10, 5, "+15.0", "better"),
        ("setup_slack_ps", -10, -12, "-2.0", "worse"),
        ("total_negative_slack_ps", 0.0, -0.01, "", "same"),
        ("hold_slack_ps", 30, 2, "-28.0", "both met"),
        ("hold_slack_ps", 30, -2, "-32.0", "worse"),
        ("hold_slack_ps@fast", 30, 2, "-28.0", "both met"),
        ("hold_violations@fast", 2, 3, "+1", "worse"),
        ("hold_buffers", 2, 30, "+28", "worse"),
        ("drc_violations", 0, 3, "+3", "worse"),
        ("route_seconds", 0.01, 2, "+2.0", "worse"),
        ("route_seconds", 2, 9, "4.5x", "worse"),
        ("skew_ps", None, 3, "", None),
    ],
)
def test_verdicts(key, stock, ours, change, verdict):
    row = Row(key, stock, ours)
    assert (row.change, row.verdict) == (change, verdict)


def test_a_loss_is_as_plain_as_a_win():
    compared = rows({"period_ps": 400, "vias": 1000, "wire_um": 5}, {"period_ps": 380, "vias": 1100, "wire_um": 5})
    assert comparison_table(compared).splitlines() == [
        "            stock  Espalier  change",
        "Period  ps  400.0     380.0   -5.0%  better",
        "Wire    um      5         5          same",
        "Vias        1,000     1,100  +10.0%  WORSE",
    ]
    assert tally(compared) == ["Better: period.", "Worse: vias."]


@pytest.mark.parametrize(("useful", "skew", "verdict"), [(1, 90, "deliberate"), (0, 90, "worse"), (1, 9, "better")])
def test_only_skew_that_is_on_purpose_is_excused(useful, skew, verdict):
    compared = rows({"skew_ps": 20, "latency_ps": 50}, {"skew_ps": skew, "latency_ps": 99, "useful_skew": useful})
    assert [row.verdict for row in compared] == [verdict, "worse"]


def test_each_side_is_its_own_engine_on_the_same_design(example_comparison):
    def read(name):
        return [(example_comparison / side / name).read_text() for side in ("stock", "espalier")]

    assert len(set(read("before_cts.v"))) == 1
    assert ["CTS-0008" in log for log in read("flow.log")] == [True, False]
    assert ["ESP-" in log for log in read("flow.log")] == [False, True]


def test_the_table_the_json_and_the_page_agree(example_comparison):
    printed = (example_comparison.parent / "stdout").read_text()
    stored = json.loads((example_comparison / "compare.json").read_text())
    page = (example_comparison / "compare.html").read_text()
    assert (stored["format"], stored["kind"]) == (1, "espalier compare")
    compared = rows(stored["stock"]["figures"], stored["espalier"]["figures"])
    asked = {"period_ps", "setup_slack_ps", "skew_ps", "clock_power_mw", "wire_um", "vias", "drc_violations"}
    assert asked | {"total_seconds"} <= {row.key for row in compared}
    assert comparison_table(compared) in printed
    assert stored["verdicts"] == {row.key: row.verdict for row in compared}
    for row in compared:
        assert f"<td>{row.figure.format(row.stock)}<td>{row.figure.format(row.espalier)}<td" in page
    assert "<script" not in page
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}


def test_stock_against_stock_is_refused(espalier_cli, example, tmp_path):
    assert "Give --steps" in espalier_cli("compare", example, "--steps", "none", cwd=tmp_path, status=1).stderr


def test_the_page_in_a_browser(example_comparison, sides, browse):
    seen = browse((example_comparison / "compare.html").read_text(), width=1200)
    assert {"Registers", "Clock tree", "Arrival and slack", "Congestion", "Layer use"} <= set(seen["sections"])
    assert (seen["images"], seen["maps"], seen["overhang"]) == ([True] * 5, [True] * 4, 0)
    assert len(seen["registers"]) == 2 * 266
    compared = rows(*(side.results.figures for side in sides))
    assert seen["losses"] == [row.figure.label for row in compared if row.verdict == "worse"]


def test_names_stay_text_and_fit_a_phone(sides, browse):
    def renamed(results, snapshot):
        def odd(part):
            return replace(part, names=tuple(ODD_NAME + name for name in part.names))

        layers = tuple(ODD_NAME[-12:] + name for name in snapshot.layers)
        settings = replace(results.settings, cts_args=ODD_NAME)
        return Side(
            replace(results, name=ODD_NAME, settings=settings),
            replace(snapshot, clock=odd(snapshot.clock), endpoints=odd(snapshot.endpoints), layers=layers),
        )

    seen = browse(comparison_page(*(renamed(*side) for side in sides), [dict.fromkeys(COLUMNS, ODD_NAME)]), width=390)
    assert seen["heading"] == ODD_NAME
    assert {name[: len(ODD_NAME)] for name in seen["registers"] + seen["endpoints"]} == {ODD_NAME}
    assert (seen["images"], seen["overhang"]) == ([True] * 5, 0)


def test_a_design_with_no_timed_paths_still_has_a_page(sides):
    def untimed(results, snapshot):
        unknown = np.full(len(snapshot.endpoints.names), np.nan)
        figures = {name: value for name, value in results.figures.items() if not name.endswith("_ps")}
        endpoints = replace(snapshot.endpoints, setup=unknown, hold=unknown)
        return Side(replace(results, figures=figures, clock="other"), replace(snapshot, endpoints=endpoints))

    page = comparison_page(*(untimed(*side) for side in sides))
    assert page.count("to chart.") == 3
    assert not re.search(r"\bnan\b", re.sub(r'"data:[^"]*"', "", page))
