"""Each buffer stands in the domain of its loads, is a member of it, and takes its supply."""

import numpy as np
import pytest

from espalier.host.link.tcl_list import split

from .chips import Chip, chain
from .kinds import relay
from .oracle import Design, build

BOX = (40, 35.2, 67.2, 67.2)
PLACES = {"in_*": (42, 37, 62, 64), "*": (4, 4, 34, 64)}
BODY = relay(("a", "clk"), ("in", "clk"), count=50)
FENCE = f"""
set block [ord::get_db_block]
set region [odb::dbRegion_create $block island]
odb::dbBox_create $region {" ".join(str(round(1000 * side)) for side in BOX)}
set group [odb::dbGroup_create $region island]
foreach cell [$block getInsts] {{ if {{[string match in_* [$cell getName]]}} {{ $group addInst $cell }} }}
"""
CONNECT = "if {[catch {global_connect -force}]} global_connect\n"  # newer builds must be told to override
BY_NAME = "add_global_connection -net VDD2 -inst_pattern {^in_.*} -pin_pattern {^VDD$} -power\n" + CONNECT
BY_REGION = """foreach cell [$group getInsts] { $region addInst $cell }
add_global_connection -net VDD2 -region island -inst_pattern .* -pin_pattern {^VDD$} -power\n"""
BY_REGION += CONNECT
NO_RULES = "clear_global_connect\n"


def port_for(*nets):
    return "".join(f"odb::dbBTerm_create [[ord::get_db_block] findNet {net}] {net}\n" for net in nets)


# What makes the island, its supply, and whether outside buffers are known to have power whenever it has.
ISLANDS = {
    "a fence": (FENCE, "VDD", True),
    "a fence with a rule for its region": (FENCE + BY_REGION, "VDD2", False),
    "a fence with a rule for its cells' names": (FENCE + BY_NAME, "VDD2", False),
    "a fence and no rules": (FENCE + BY_NAME + NO_RULES, "VDD2", False),
    "a supply and no fence or rules": (BY_NAME + NO_RULES, "VDD2", False),
}


def drivers_above(design, name):
    while (name := design.drivers[design.cells[name].inputs.get("CK") or design.cells[name].inputs["A"]][0]) != "":
        yield name


def groups_of(host):
    script = """lmap cell [[ord::get_db_block] getInsts] {
        list [$cell getName] [expr {[$cell getGroup] eq "NULL" ? "" : [[$cell getGroup] getName]}] }"""
    return dict(map(split, host.call_list("eval", script)))


def is_inside(cell):
    return cell.box[0] >= BOX[0] and cell.box[1] >= BOX[1]


@pytest.mark.parametrize("options", [{"effort": 0.3}, {"objective": "skew", "root_buf": ["BUF_X4"]}], ids=["", "root"])
@pytest.mark.parametrize("island", ISLANDS)
def test_buffers_go_with_their_loads(island, options, host, opened):
    script, supply, may_cross = ISLANDS[island]
    opened(Chip(BODY, regions=PLACES, floorplan=script))
    before = Design(host)
    after = build(host, before, **options)
    host.call("check_placement")
    groups = groups_of(host)
    inner = {next(drivers_above(after, f"in_{at}")) for at in range(50)}
    serving = {name for at in range(50) for name in drivers_above(after, f"in_{at}")}
    outer = {name for at in range(50) for name in drivers_above(after, f"a_{at}")}
    assert may_cross or not serving & outer
    for name in outer:
        assert (after.supplies[name], groups[name], is_inside(after.cells[name])) == ({"VDD", "VSS"}, "", False)
    for name in inner if may_cross else serving:
        assert after.supplies[name] == {supply, "VSS"}
        assert FENCE not in script or (groups[name], is_inside(after.cells[name])) == ("island", True)
    assert np.ptp(after.latencies("")) < 25
    host.call("eval", CONNECT)
    assert Design(host).supplies == after.supplies


def test_a_far_island_that_is_switched_is_reached_through_outside_buffers(host, opened):
    shifted = FENCE.replace("40000 35200 67200 67200", "563200 563200 603200 603200")
    places = {"in_*": (566, 566, 598, 598), "*": (4, 4, 34, 64)}
    opened(Chip(BODY, size=600, regions=places, floorplan=shifted + BY_REGION, setup=port_for("VDD")))
    after = build(host, Design(host), objective="skew")
    supplies = [after.supplies[name] - {"VSS"} for name in drivers_above(after, "in_0")]
    assert (supplies[0], supplies[-1], len(after.loads["clk"]) < 4) == ({"VDD2"}, {"VDD"}, True)
    assert all("VDD" in after.supplies[name] for name in drivers_above(after, "a_0"))
    assert np.ptp(after.latencies("")) < 25


def test_a_upf_domain_in_a_hierarchy(host, opened):
    upf = """create_power_domain top -elements {.}; create_power_domain island -elements {u}
        create_power_switch switch -domain island
        set_domain_area island -area {40 35.2 67.2 67.2}
        initialize_floorplan -die_area {0 0 70.4 70.4} -core_area {3.2 3.2 67.2 67.2} -site core"""
    bank = f"module bank (input ck, input din, output r); {chain('r', 'ck', 50)} endmodule"
    body = chain("a", "clk", 50) + "bank u (.ck(clk), .din(a), .r(dout));"
    places = {"u/*": PLACES["in_*"], "*": (4, 4, 28, 64)}
    opened(Chip(body, modules=bank, hierarchical=True, regions=places, floorplan=upf))
    after = build(host, objective="skew")
    host.call("check_placement")
    groups = groups_of(host)
    for leaf in {next(drivers_above(after, f"u/r_{at}")) for at in range(50)}:
        assert (groups[leaf], leaf[:2], is_inside(after.cells[leaf])) == ("island", "u/", True)
    assert {groups[name] for at in range(50) for name in drivers_above(after, f"a_{at}")} == {""}


def test_an_always_on_register_in_a_switched_fence_is_clocked_from_outside(host, opened):
    opened(Chip(BODY, regions=PLACES, floorplan=FENCE + BY_NAME.replace("in_.*", "in_(?!7$).*")))
    after = build(host, objective="skew")
    assert all("VDD" in after.supplies[name] for name in ("in_7", *drivers_above(after, "in_7")))


@pytest.mark.parametrize(("net", "setup"), [("VDD2", port_for("VDD2")), ("VDD_AON", "")], ids=["a port", "its name"])
def test_always_on_registers_avoid_the_switched_supply_that_the_rules_give(net, setup, host, opened):
    opened(Chip(BODY, regions=PLACES, floorplan=BY_NAME.replace("VDD2", net), setup=setup))
    after = build(host, objective="skew")
    assert all(net in after.supplies[name] for at in range(50) for name in drivers_above(after, f"in_{at}"))


def test_one_cell_on_another_supply_leaves_the_rules_in_force(host, opened, logged):
    opened(Chip(relay(("a", "clk"), count=50), setup=BY_NAME.replace("in_.*", "a_0$")))
    after = build(host, Design(host), objective="skew")
    assert {frozenset(after.supplies[name]) for name in after.buffers} == {frozenset({"VDD", "VSS"})}
    assert "a_0 among them" in logged(524)


def test_buffers_stay_out_of_an_empty_fence(host, opened):
    middle = FENCE.replace("40000 35200 67200 67200", "12800 12800 57600 57600")
    opened(Chip(relay(("a", "clk"), count=50), floorplan=middle))
    boxes = np.array([cell.box for cell in build(host, Design(host), objective="skew").buffers.values()])
    assert not ((boxes[:, :2] < 57.6) & (boxes[:, 2:] > 12.8)).all(axis=1).any()


@pytest.mark.parametrize("attribute", ["is_level_shifter", "is_isolation_cell", "always_on"])
def test_a_cell_at_a_border_stays_and_is_never_used_as_a_buffer(attribute, host, opened):
    copies = {"EDGE_X8": ("BUF_X8", {"area :": f"{attribute} : true; area :"})}
    body = chain("a", "clk", 50) + "EDGE_X8 in_edge (.A(clk), .Y(inner));" + chain("in", "inner", 50, "a")
    opened(Chip(body, regions=PLACES, floorplan=FENCE + BY_REGION, copies=copies, setup="set_dont_use BUF_X8"))
    before = Design(host)
    after = build(host, before, objective="skew")
    assert after.cells["in_edge"][:2] == before.cells["in_edge"][:2]
    assert {cell.family for cell in after.buffers.values()} == {"BUF"}
    if attribute != "always_on":
        assert all("VDD" in after.supplies[name] for name in drivers_above(after, "in_edge"))
