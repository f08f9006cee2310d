import pytest

SLACKS = """
estimate_parasitics -placement
sta::find_requireds
join [lmap pin [lrange [get_pins *] 0 300] {
  if {[set vertex [lindex [$pin vertices] 0]] in {"" NULL}} continue
  list [espalier::host::vertex_slack $vertex max] [espalier::host::worst_path_slack $vertex max]
}]
"""


def test_the_slack_for_a_newer_timer_is_the_same(example_host):
    slacks = [min(float(slack), 1) * 1e12 for slack in example_host.call_list("eval", SLACKS)]
    assert len(set(slacks)) > 20
    assert slacks[::2] == pytest.approx(slacks[1::2], abs=0.01)


@pytest.mark.parametrize(
    ("tag", "parsed"),
    [
        ("7 ^ max/1 clk ^ (clock prop) clk_src clk crpr_pin null", ["1", "clk", "rise", "clock prop", ""]),
        ("7 {corner} v min clk v clk_src clk crpr_pin null", ["0", "clk", "fall", "", ""]),
        ("7 {corner} ^max my clk ^ clk_src v crpr_pin b/Z min input v False", ["1", "my clk", "rise", "", " False"]),
        ("7 {corner} ^min unclocked crpr_pin null", ["0", "", "rise", "", ""]),
    ],
)
def test_every_timers_tags_are_read(example_host, tag, parsed):
    corner = example_host.call_list("espalier::host::corner_names")[0]
    assert example_host.call_list("espalier::host::parse_tag", tag.format(corner=corner)) == parsed


def test_a_missing_command_is_named(example_host):
    assert example_host.call_list("espalier::host::missing_commands") == []
    hidden = ["est::layer_resistance", "grt::write_pin_locations", "sta::find_path_ends", "sta::pin_property"]
    try:
        for command in hidden:
            example_host.call("rename", f"::{command}", f"::{command}_hidden")
        assert example_host.call_list("espalier::host::missing_commands") == hidden
    finally:
        for command in hidden:
            example_host.call("rename", f"::{command}_hidden", f"::{command}")
