import pytest

GUIDES_AT_PINS = (
    "join [lmap net [[ord::get_db_block] getNets] {lmap guide [$net getGuides] {$guide isConnectedToTerm}}]"
)


@pytest.fixture
def state():
    """A function that gives all that can be seen of a host's design: layout, constraints, routes and timing."""

    def read(host):
        routed = host.call("grt::have_routes") == "1"
        return {
            # The order of a net's pins is not part of the design.
            "layout": [sorted(statement.split()) for statement in host.dump("write_def").decode().split(";")],
            "netlist": host.dump("write_verilog"),
            "constraints": host.dump("write_sdc", "-no_timestamp"),
            "guides": host.dump("write_guides") if routed else None,
            "guides at pins": host.call("eval", GUIDES_AT_PINS).split().count("1"),
            "routes": host.dump("grt::write_segments") if routed else None,
            "slacks": [round(float(host.call("sta::worst_slack", side)), 2) for side in ("-max", "-min")],
        }

    return read
