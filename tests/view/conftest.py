from types import SimpleNamespace

import pytest

from espalier.formats.snapshot import write_snapshot
from espalier.host.db.snapshot import take_snapshot
from espalier.host.link.session import open_openroad


@pytest.fixture(scope="session")
def stock(openroad_exe, example, tmp_path_factory):
    """The example chip through stock OpenROAD: a snapshot, result file and ODB of each stage, and its own figures."""
    stock = SimpleNamespace(folder=tmp_path_factory.mktemp("stock"))
    stages = {
        "placed": "estimate_parasitics -placement",
        "clocked": "write_verilog before.v; clock_tree_synthesis -sink_clustering_enable; write_verilog after.v\n"
        "detailed_placement; estimate_parasitics -placement",
        "guided": "global_route; estimate_parasitics -global_routing",
        "routed": "detailed_route -verbose 0",
        "extracted": "define_process_corner -ext_model_index 0 X; extract_parasitics -ext_model_file $rules\n"
        "write_spef chip.spef; read_spef chip.spef",
    }
    with open_openroad(openroad_exe, log=stock.folder / "log") as host:
        host.call("cd", stock.folder)
        host.call("set", "rules", example / "rcx.rules")
        host.call("source", example / "load.tcl")
        for stage, script in stages.items():
            host.call("eval", script)
            setattr(stock, stage, snapshot := take_snapshot(host))
            write_snapshot(snapshot, stock.folder / f"{stage}.espalier")
            host.call("write_db", f"{stage}.odb")
        stock.slacks = [float(host.call("sta::worst_slack", side)) for side in ("-max", "-min")]
        host.call("report_clock_latency", "-digits", 3, ">", "latency.txt")
        host.call("report_wire_length", "-net", "*", "-detailed_route", "-file", "lengths.txt")
    return stock
