"""The guides that the detailed router is shown, and those that the design keeps."""

import re

import pytest

from espalier.core.resources import resource

# A wrong option stops the detailed router before it starts, by when the guides have been fitted.
SPY = """
trace add execution sta::parse_key_args enter {apply {{call -} {
  if {[lindex $call 1] eq "detailed_route"} { write_guides shown.guide }
}}}
catch { detailed_route -no_such_option }
"""
STORED = """lsort [concat {*}[lmap net [[ord::get_db_block] getNets] { lmap guide [$net getGuides] {
  list [$net getName] [[$guide getLayer] getName] [[$guide getViaLayer] getName] [$guide isConnectedToTerm] \
    {*}[espalier::host::box_corners [$guide getBox]]
} }]]"""
TILE = 3000


def guides_in(text):
    blocks = re.findall(r"(\S+)\n\(\n(.*?)\)\n", text, re.DOTALL)
    return {(net, *map(int, row.split()[:4]), row.split()[4]) for net, rows in blocks for row in rows.splitlines()}


@pytest.fixture
def routed(example_host):
    example_host.call("espalier::global_route")
    return example_host


def kept_and_shown(host, folder):
    before = host.call("eval", STORED)
    host.call("eval", SPY)
    assert host.call("eval", STORED) == before
    return guides_in(host.dump("write_guides").decode()), guides_in((folder / "shown.guide").read_text())


def test_guides_on_the_pins_layer_are_hidden_and_come_back_after_a_failure(routed, tmp_path):
    kept, shown = kept_and_shown(routed, tmp_path)
    assert shown == {guide for guide in kept if guide[-1] != "M1"} != kept


def test_guides_are_doubled_only_where_routes_are_busy_and_have_no_jumpers(routed, tmp_path):
    *_, columns, cells = routed.call_list(routed.call("espalier::guides::stored"), "getValue")
    routed.call("espalier::guides::remember", 0, 0, TILE, columns, ("1" * 8 * int(columns)).ljust(len(cells), "0"))
    routed.call("eval", "[[ord::get_db_block] findNet clk] setJumpers 1")
    kept, shown = kept_and_shown(routed, tmp_path)
    other = {"M2": "M3", "M3": "M2"}
    busy = [guide for guide in kept if guide[2] + guide[4] < 16 * TILE]
    twins = {(*place, other[layer]) for *place, layer in busy if layer in other and place[0] != "clk"}
    assert shown - kept == twins - kept != set() and "clk" in {guide[0] for guide in busy}


@pytest.mark.parametrize("why", ["stock routes", "a newer format"])
def test_other_guides_are_left_alone(routed, tmp_path, why):
    if why == "stock routes":
        routed.call("set", "env(ESPALIER_STEPS)", "none")
        routed.call("source", resource("tcl/hook.tcl"))
        routed.call("global_route")
    else:
        routed.call(routed.call("espalier::guides::stored"), "setValue", "2 anything")
    kept, shown = kept_and_shown(routed, tmp_path)
    assert shown == kept
