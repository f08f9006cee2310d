"""`-temperature_map` and `-thermal`: TACO on the finished tree."""

import numpy as np
import pytest

from espalier.cts.update import commit

from .chips import Chip
from .kinds import relay
from .oracle import synthesise
from .test_useful_skew import rings, skewed

SIDES = Chip(
    relay(("a", "clk"), ("b", "clk"), count=10),
    size=600,
    regions={"a_*": (4, 280, 30, 320), "b_*": (570, 280, 600, 320)},
    floorplan="place_pin -pin_name clk -layer M3 -location {303 300}",
    setup="set_wire_rc -clock -layer M3",
)


def mapped(folder, left, right):
    rows = [f"{x},{y},{left if x < 300 else right}" for x in range(0, 601, 40) for y in range(0, 601, 40)]
    (folder / "hot map.csv").write_text("\n".join(["x,y,temperature", *rows]))
    return {"temperature_map": "hot map.csv"}


def lead(design):
    """How much sooner the left side is clocked, by OpenROAD's timer."""
    return np.mean(design.latencies("b_")) - np.mean(design.latencies("a_"))


def masters(design):
    return sorted(cell.master for cell in design.cells.values())


def moved(one, other):
    """The places of cells that only the first has. Buffers get new names in each tree."""
    return {tuple(cell.box) for cell in one.cells.values()} - {tuple(cell.box) for cell in other.cells.values()}


@pytest.fixture
def plain(host, opened):
    opened(SIDES)
    return synthesise(host, objective="skew")


def test_the_hot_side_is_clocked_early_so_that_both_states_share_the_skew(host, plain, tmp_path):
    warm = synthesise(host, objective="skew", imbalance=25, **mapped(tmp_path, 225, -25))  # half the heat's skew
    figures = warm.figures
    print(figures)
    assert abs(lead(plain)) + 2 < lead(warm)
    assert figures["worse_skew"] < 0.65 * figures["worse_skew_before"]
    assert figures["worse_skew"] == pytest.approx(max(figures["hot_skew"], np.ptp(warm.latencies(""))), abs=0.2)
    assert figures["hot_skew"] == pytest.approx(figures["skew"], rel=0.4)
    assert not {"hot_skew", "worse_skew"} & plain.figures.keys()

    capped = synthesise(host, objective="skew", max_skew=8, **mapped(tmp_path, 225, -25)).figures
    assert capped["skew"] <= 8 < capped["worse_skew"]


def test_taco_alone_moves_the_fork_towards_the_heat(host, plain, tmp_path, monkeypatch):
    monkeypatch.setattr("espalier.cts.thermal._NOTABLE_SKEW", np.inf)
    warm = synthesise(host, objective="skew", **mapped(tmp_path, 130, 70))
    print(warm.figures)
    assert warm.figures["worse_skew"] < warm.figures["worse_skew_before"] - 2 and lead(warm) > lead(plain) + 2
    assert masters(warm) == masters(plain) and len(moved(warm, plain)) == warm.figures["moved_buffers"] > 0


def test_an_even_map_changes_nothing(host, plain, tmp_path):
    even = synthesise(host, objective="skew", **mapped(tmp_path, 110, 110))
    assert masters(even) == masters(plain) and not moved(even, plain)
    solved = synthesise(host, objective="skew", thermal=True)
    assert solved.figures["hot_skew"] == pytest.approx(np.ptp(solved.latencies("")), abs=2)


def test_a_move_that_the_timer_does_not_confirm_is_taken_back(host, plain, tmp_path, monkeypatch):
    def move_the_wrong_way(states, *_):
        buffer = int(states.buffers_above_extremes()[-1])
        assert states.shift(buffer, np.array([300.0, 300.0]))
        for state in states.both:
            commit(state)
        return {buffer}

    monkeypatch.setattr("espalier.cts.thermal._NOTABLE_SKEW", np.inf)
    monkeypatch.setattr("espalier.cts.thermal._move_buffers", move_the_wrong_way)
    warm = synthesise(host, objective="skew", **mapped(tmp_path, 225, -25))
    assert warm.figures["moved_buffers"] == 0 and not moved(warm, plain)


def test_useful_skew_keeps_its_period_and_its_hold(host, opened, tmp_path):
    opened(rings((12, 10, 10)))
    plain = skewed(host)
    (tmp_path / "map.csv").write_text("0,0,25\n0,60,25\n60,0,225\n60,60,225\n")
    warm = skewed(host, temperature_map="map.csv")
    print(warm.figures, plain.worst_setup, warm.worst_setup)
    assert warm.figures["scheduled_sinks"] > 0 and warm.figures["worse_skew"] <= warm.figures["worse_skew_before"]
    assert warm.figures["worse_skew_before"] < plain.figures["skew"] / 4, "the skew that is meant must not count"
    assert warm.worst_setup > plain.worst_setup - warm.figures["worse_skew_before"]
