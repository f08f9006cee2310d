"""`espalier::assign_layers -objective` on stock routes of the example chip."""

import pytest

from espalier.engine.api import run_command
from espalier.host.db.route_reader import read_design
from espalier.host.db.route_segments import read_segments


def steps_from_above(host):
    design = read_design(host, read_segments(host), editing=False)
    segments, cells = design.routes.steps(design.grid)
    horizontal = design.grid.layers.horizontal[design.routes.layers[segments, 0]]
    return sorted(zip(design.nets.names[design.routes.nets[segments]], cells, horizontal, strict=True))


def test_each_objective_changes_layers_and_nothing_else(example_host, tmp_path):
    host = example_host
    host.call("global_route")
    plane = steps_from_above(host)
    for timed, plain in (("tila", "vias"), ("tila_s", "vias_ilp"), ("cpla", "vias"), ("cpla_sdp", "vias")):
        raised = run_command(host, "assign_layers", {"objective": timed, "critical_percent": 20, "via_cost": 0.01})
        assert steps_from_above(host) == plane
        lowered = run_command(host, "assign_layers", {"objective": plain})
        assert steps_from_above(host) == plane
        assert raised["vias"] > lowered["vias"]
        assert raised["overflow"] == lowered["overflow"] == 0

    assert run_command(host, "assign_layers", {"objective": "cpla", "timing_weight": 0})["changed_nets"] == 0
    assert "No net is critical" in (tmp_path / "openroad.log").read_text()
    with pytest.raises(ValueError, match="-max_slew has no effect on -objective tila"):
        run_command(host, "assign_layers", {"objective": "tila", "max_slew": 100})
