"""The commands give the same chip from OpenROAD's Python shell as from Tcl, on any number of threads."""

import inspect

import numba
import pytest

import espalier
from espalier.engine.commands import COMMANDS
from espalier.engine.compile_notice import announce_compiling


def test_python_and_tcl_agree(openroad, example, tmp_path):
    tcl_log = openroad(
        f"""
        source {example}/load.tcl
        set figures [espalier::clock_tree_synthesis -buf_list {{BUF_X4 BUF_X8}} -sink_clustering_size 20]
        puts "buffers: [dict get $figures buffers]"
        detailed_placement
        espalier::global_route
        espalier::build_steiner_trees
        espalier::assign_layers
        espalier::report -file tcl.txt
        write_def tcl.def
        write_guides tcl.guide
        """,
        threads=2,
    )
    python_log = openroad(
        f"""
        import espalier, openroad
        from espalier.core.threads import thread_count

        tech = openroad.Tech()
        design = openroad.Design(tech)
        design.evalTclString("source {example}/load.tcl; set_thread_count 1")
        try:
            espalier.clock_tree_synthesis(design, buf_list=["NO_SUCH_CELL"])
        except espalier.EspalierError as error:
            print("refused:", error, flush=True)
        figures = espalier.clock_tree_synthesis(design, buf_list=["BUF_X4", "BUF_X8"], sink_clustering_size=20)
        print(f"buffers: {{figures['buffers']:g}}", flush=True)
        design.evalTclString("detailed_placement")
        espalier.global_route(design)
        espalier.build_steiner_trees(design)
        espalier.assign_layers(design)
        espalier.report(design, file="python.txt")
        design.evalTclString("write_def python.def; write_guides python.guide")
        assert thread_count() == 1
        assert design.evalTclString("set espalier::engine::channel") == "", "it must run in this process"
        """,
        python=True,
    )
    for suffix in ("def", "guide", "txt"):
        assert (tmp_path / f"tcl.{suffix}").read_text() == (tmp_path / f"python.{suffix}").read_text()
    (buffers,) = (line for line in tcl_log.splitlines() if line.startswith("buffers: "))
    assert buffers in python_log.splitlines()
    assert "NO_SUCH_CELL" in python_log.partition("refused:")[2].splitlines()[0]


def test_help_shows_the_options():
    assert inspect.signature(espalier.clock_tree_synthesis).parameters["objective"].default == "timing"
    assert all(f"{option.name}: " in espalier.global_route.__doc__ for option in COMMANDS["global_route"].options)


def test_something_other_than_a_design_is_refused():
    with pytest.raises(espalier.InputError, match=r"Expected an openroad\.Design, not str"):
        espalier.global_route("chip.def")


def test_a_first_run_says_that_it_is_compiling(host, tmp_path):
    double = numba.njit(lambda number: 2 * number)
    for _ in range(2):
        with announce_compiling(host):
            double(1), double(1.0)
    assert (tmp_path / "openroad.log").read_text().count("[INFO ESP-0008] Compiling") == 1
