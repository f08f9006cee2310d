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
