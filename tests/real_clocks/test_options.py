"""Each option of `clock_tree_synthesis` does what it says, in the database and the timer."""

import re

import numpy as np
import pytest

from espalier.clock.topology import TOPOLOGIES
from espalier.engine.api import run_command
from espalier.host.link.session import open_openroad

from .chips import CLOCK, Chip, chain
from .kinds import CLOCK2, GATE, KINDS, PLAIN, relay
from .oracle import MACRO_DELAY, Design, build, synthesise
from .test_useful_skew import rings

TWO_CLOCKS = Chip(
    GATE + relay(("a", "clk"), ("b", "gated"), count=40) + chain("c", "clk2", 8),
    CLOCK + CLOCK2,
    regions={"c_*": (4, 16, 20, 30)},
)


def balanced(host, before=None, **options):
    return synthesise(host, before, objective="skew", **options)


def leaves(design, prefix="a_"):
    """For each net that clocks such cells, their clock pins' places."""
    nets = {}
    for name, cell in design.cells.items():
        if name.startswith(prefix):
            nets.setdefault(cell.inputs["CK"], []).append(design.places[name, "CK"])
    return list(nets.values())


def test_each_topology_gives_a_sound_tree_of_its_own(host, opened):
    opened(Chip(PLAIN))
    trees = [balanced(host, topology=topology) for topology in TOPOLOGIES]
    assert len({str(leaves(tree)) for tree in trees}) == len(TOPOLOGIES)


def test_effort_buys_a_faster_or_a_thriftier_tree(host, opened):
    opened(rings((12, 10, 10)))
    hasty, thorough = (synthesise(host, effort=effort, imbalance=400) for effort in (0, 2))
    assert thorough.worst_setup > hasty.worst_setup or thorough.figures["energy"] < hasty.figures["energy"]


def test_buffers_come_from_the_lists(host, opened):
    opened(Chip(PLAIN, setup="set_dont_use BUF_X4"))
    before = Design(host)
    tree = balanced(host, before, buf_list=["BUF_X4", "BUF_X2"])
    assert "BUF_X4" in {cell.master for cell in tree.buffers.values()} <= {"BUF_X2", "BUF_X4"}
    tree = balanced(host, before, buf_list=["*_X8"], root_buf=["BUF_X16"])
    [(root, _)] = tree.loads["clk"]
    assert tree.buffers.pop(root).master == "BUF_X16"
    assert {cell.master for cell in tree.buffers.values()} == {"BUF_X8"}


def test_buffers_come_from_the_library_named(host, opened, example, tmp_path):
    opened(Chip(PLAIN))
    text = (example / "typical.lib").read_text()
    header, *cells = re.split(r"(?=\n *cell ?\()", text)
    only = re.sub(r"library ?\(\S+\)", "library (few)", header) + next(cell for cell in cells if "BUF_X2" in cell) + "}"
    (tmp_path / "few.lib").write_text(only)
    host.call("read_liberty", "few.lib")
    assert {cell.master for cell in balanced(host, library="few").buffers.values()} == {"BUF_X2"}


def test_only_the_chosen_nets_get_trees(host, opened):
    opened(TWO_CLOCKS)
    before = Design(host)
    tree = balanced(host, before, clk_nets=["clk"])
    assert tree.loads["clk2"] == before.loads["clk2"]
    assert max(len(tree.loads[net]) for net in ("clk", "gated")) < 20
    assert {tree.origin(cell.inputs["A"])[0] for cell in tree.buffers.values()} == {
        ("", "clk"),
        tree.origin("gated")[0],
    }


def test_skipped_nets_stay_as_they_are(host, opened):
    opened(TWO_CLOCKS)
    before = Design(host)
    tree = balanced(host, before, skip_nets=["clk2"])
    assert tree.loads["clk2"] == before.loads["clk2"]
    again = balanced(host, tree, skip_nets=["gated"], buf_list=["BUF_X2"])
    gated = [name for name, cell in tree.buffers.items() if tree.origin(cell.inputs["A"]) == tree.origin("gated")]
    assert gated and [again.cells[name] for name in gated] == [tree.cells[name] for name in gated]


def test_clusters_keep_their_size_and_diameter(host, opened):
    opened(Chip(PLAIN))

    def largest(tree):
        return max(map(len, leaves(tree))), max(np.ptp(places, axis=0).sum() for places in leaves(tree))

    size, diameter = largest(balanced(host))
    assert size > 9 and diameter > 30
    assert largest(balanced(host, sink_clustering_size=9))[0] <= 9
    assert largest(balanced(host, sink_clustering_max_diameter=30))[1] <= 30


def test_macros_have_their_own_clusters_and_may_be_balanced_at_their_pins(host, opened):
    opened(KINDS["a narrow channel"])
    assert [len(places) for places in leaves(balanced(host, macro_clustering_size=1), ("ram", "wall"))] == [1] * 4
    tree = balanced(host, macro_clustering_max_diameter=15)
    assert max(np.ptp(places, axis=0).sum() for places in leaves(tree, ("ram", "wall"))) <= 15
    tree = build(host, objective="skew", no_insertion_delay=True)
    assert np.mean(tree.latencies("ram")) - np.mean(tree.latencies("a_")) == pytest.approx(MACRO_DELAY, abs=10)


def test_no_pin_is_further_from_its_driver_than_asked(host, opened):
    opened(Chip(relay(("a", "clk"), count=30), size=200))

    def furthest(tree):
        nets = tree.clock_nets()
        return max(
            np.abs(tree.places[pin] - tree.places[tree.drivers[net]]).sum() for net in nets for pin in tree.loads[net]
        )

    assert furthest(balanced(host, distance_between_buffers=45)) <= 45 < furthest(balanced(host))


def test_registers_get_the_slew_asked_for(host, opened):
    opened(Chip(PLAIN))
    slews = "lmap pin [get_pins */CK] {get_property $pin slew_max_rise}"
    worst = {}
    for wanted in (16, None, 60):
        balanced(host, max_slew=wanted, imbalance=30)
        worst[wanted] = max(map(float, host.call_list("eval", slews)))
    assert worst[16] <= 1.1 * 16 < worst[None] < worst[60] <= 60


def test_trunks_get_double_spacing_down_to_the_level_asked_for(host, opened):
    opened(Chip(relay(("a", "clk"), count=60), CLOCK + "set_max_fanout 3 [current_design]"))
    ruled = 'lmap net [[ord::get_db_block] getNets] {if {[$net getNonDefaultRule] eq "NULL"} continue; $net getName}'
    spaced = {}
    for which in ("none", "half", "root_only", "full"):
        tree = balanced(host, apply_ndr=which, imbalance=30)
        spaced[which] = set(host.call_list("eval", ruled))
    assert set() == spaced["none"] < spaced["root_only"] == {"clk"} < spaced["half"] < spaced["full"]
    assert spaced["full"] == tree.clock_nets() - {cell.inputs.get("CK") for cell in tree.cells.values()}
    spacings = re.findall(r"LAYER M3\s+WIDTH \d+\s+SPACING (\d+)", host.dump("write_def").decode())
    assert spacings == [str(2 * int(host.call("eval", "[[ord::get_db_tech] findLayer M3] getSpacing")))]
    balanced(host, imbalance=30)
    assert host.call_list("eval", ruled) == []


def test_the_tree_is_the_same_at_any_thread_count_and_a_second_time(openroad_exe, example, tmp_path):
    written = []
    for threads in (1, 2):
        with open_openroad(openroad_exe, log=tmp_path / "log", threads=threads) as host:
            host.call("source", example / "load.tcl")
            figures = run_command(host, "clock_tree_synthesis", {"effort": 0.3})
            written.append((figures, host.dump("write_def")))
            host.call("eval", "set_dont_touch [get_cells -filter {ref_name =~ ICG*}]")
            again = [run_command(host, "clock_tree_synthesis", {"effort": 0.3}) for _ in range(threads)]
    assert written[0] == written[1]
    # Any tree may resize and move a gate that is free, so only the second and the third start from the same design.
    assert again[1] == pytest.approx(again[0], abs=0.01)
    for key in ("energy", "model_period"):
        assert again[0][key] == pytest.approx(figures[key], rel=0.05)


def test_a_stock_tree_is_replaced_with_its_dummy_loads(example_host):
    example_host.call("eval", "clock_tree_synthesis -sink_clustering_enable; detailed_placement")
    stock = Design(example_host)
    assert any(name.startswith("clkload") for name in stock.cells)
    tree = build(example_host, stock, objective="skew")
    assert tree.origins() == stock.origins()
    assert {name for name in tree.cells if name.startswith(("clk", "delaybuf"))} == tree.buffers.keys()
