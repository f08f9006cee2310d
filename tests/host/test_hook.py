"""`clock_tree_synthesis` and `global_route`, once the hook is sourced."""

import re

import pytest

from espalier.core.errors import HostError, InputError
from espalier.core.resources import resource
from espalier.engine.commands import COMMANDS
from espalier.engine.stock_options import NEEDLESS, stock_options, translate

CTS, ROUTE = COMMANDS["clock_tree_synthesis"], COMMANDS["global_route"]
REQUIREMENTS = {
    CTS: "buf_list root_buf clk_nets skip_nets library apply_ndr sink_clustering_size sink_clustering_max_diameter "
    "macro_clustering_size macro_clustering_max_diameter distance_between_buffers",
    ROUTE: "guide_file congestion_report_file congestion_iterations allow_congestion",
}
WATCH_STOCK = """
set stock {}
trace add execution cts::run_triton_cts enter {apply {args {lappend ::stock cts}}}
trace add execution grt::global_route enter {apply {{call -} {
  if {1 ni $call && $::espalier::transaction::block eq ""} {lappend ::stock route}
}}}
"""


def source_hook(host, steps="none", **variables):
    host.call("array", "set", "env", [word for pair in {"ESPALIER_STEPS": steps, **variables}.items() for word in pair])
    host.call("source", resource("tcl/hook.tcl"))


def warnings(tmp_path):
    return re.findall(r"^\[WARNING ESP-0022\] .*", (tmp_path / "openroad.log").read_text(), re.MULTILINE)


def masters(host):
    return set(host.call_list("dict", "keys", host.call("espalier::hook::inserted_clock_cells")))


@pytest.mark.parametrize(
    ("steps", "stock", "ours"),
    [
        ("", "", "clock_tree_synthesis global_route"),
        ("Layers, steiner", "cts route", "build_steiner_trees assign_layers"),
    ],
)
def test_the_steps_variable_picks_who_does_what(example_host, steps, stock, ours):
    example_host.call("eval", WATCH_STOCK)
    source_hook(example_host, steps, ESPALIER_CTS_ARGS="-effort 0")
    source_hook(example_host, steps)
    example_host.call(
        "eval", "clock_tree_synthesis; detailed_placement; global_route; estimate_parasitics -global_routing"
    )
    assert example_host.call("set", "stock") == stock
    assert example_host.call("eval", "dict keys $espalier::figures") == ours


@pytest.mark.parametrize("steps", ["clock", "none,cts"])
def test_an_unknown_step_stops_the_script(host, steps):
    with pytest.raises(HostError, match="ESP-0020: ESPALIER_STEPS has"):
        source_hook(host, steps)


@pytest.mark.parametrize("command", [CTS, ROUTE], ids=["cts", "route"])
def test_every_stock_option_is_honoured_or_reported(example_host, command):
    source_hook(example_host)
    ours = {option.name: option for option in command.options}
    options = [option for option in stock_options(command.name) if not option.name.startswith("clock_buffer_")]
    listed = re.findall(r"-(\w+)", example_host.call("set", f"sta::cmd_args({command.name})"))
    assert {*listed, *REQUIREMENTS[command].split()} <= {option.name for option in options}
    assert set(REQUIREMENTS[command].split()) <= set(ours)
    for option in options:
        value = [] if option.kind == "flag" else [(ours.get(option.name, option).choices or ["7"])[-1]]
        (chosen,), ignored = translate(example_host, command.name, [command], [f"-{option.name}", *value])
        assert ignored == [f"-{option.name}"] * (option.name not in {*ours, *NEEDLESS, "infinite_cap"})
        if option.name in ours:
            assert chosen[option.name] == ours[option.name].value(value[0] if value else True)


def test_infinite_capacity_skips_negotiation(host):
    (chosen,), _ = translate(host, "global_route", [ROUTE], ["-congestion_iterations", "9", "-infinite_cap"])
    assert (chosen["allow_congestion"], chosen["congestion_iterations"]) == (True, 0)


def test_help_adds_our_options_where_the_step_is_ours(host, tmp_path):
    source_hook(host, "route")
    host.call("eval", "clock_tree_synthesis -help; global_route -help")
    log = (tmp_path / "openroad.log").read_text()
    assert "[-wire_unit" in log and "[-grid_origin" in log
    assert ROUTE.usage() in log and CTS.usage() not in log


def test_stock_options_and_the_variables_reach_the_steps(example_host, tmp_path):
    host = example_host
    source_hook(
        host, "cts,route", ESPALIER_CTS_ARGS="-buf_list BUF_X8 -effort 0", ESPALIER_ROUTE_ARGS="-guide_file my.guide"
    )
    host.call("eval", "clock_tree_synthesis -balance_levels -wire_unit 9 -buf_list BUF_X2 -clk_nets [get_nets clk]")
    assert masters(host) == {"BUF_X8"}
    host.call(
        "eval", "detailed_placement; global_route -use_cugr; global_route -use_cugr; report_cts -out_file cts.txt"
    )
    assert (tmp_path / "my.guide").stat().st_size
    assert [line.rpartition(": ")[2] for line in warnings(tmp_path)] == ["-wire_unit.", "-use_cugr."]
    report = (tmp_path / "cts.txt").read_text()
    count = re.search(r"BUF_X8: (\d+)", report)[1]
    assert f"Total number of Buffers Inserted: {count}." in report and re.search(r"Sinks: 26\d\.", report)


def test_a_mistake_names_where_it_was_made(example_host):
    source_hook(example_host, "cts")
    for extra, words, message in [
        ("", ["-objectiv_e", "skew"], "ESP-0010: Unknown option -objectiv_e. Did you mean -objective"),
        ("-objctive skew", [], "ESP-0010: ESPALIER_CTS_ARGS: Unknown option -objctive"),
        ("-buf_list {BUF_X1", [], "ESP-0021: ESPALIER_CTS_ARGS is not a Tcl list"),
    ]:
        example_host.call("set", "env(ESPALIER_CTS_ARGS)", extra)
        with pytest.raises(HostError, match=message):
            example_host.call("clock_tree_synthesis", *words)


def test_an_option_of_a_newer_openroad_is_learnt_from_its_help(host):
    source_hook(host)
    host.call("append", "sta::cmd_args(global_route)", " [-new_flag] [-new_value n]")
    (chosen,), ignored = translate(
        host, "global_route", [ROUTE], ["-new_value", "-3", "-new_flag", "-allow_congestion"]
    )
    assert chosen["allow_congestion"] and ignored == ["-new_value", "-new_flag"]


def test_buffers_can_be_chosen_by_part_of_their_name(example_host):
    source_hook(example_host)
    (chosen,), _ = translate(example_host, CTS.name, [CTS], ["-clock_buffer_string", "f_x1"])
    assert chosen["buf_list"] == ("BUF_X1", "BUF_X16")
    with pytest.raises(InputError, match="No buffer matches -clock_buffer_footprint nothing"):
        translate(example_host, CTS.name, [CTS], ["-clock_buffer_footprint", "nothing"])


def test_set_cts_config_is_followed(example_host):
    host = example_host
    if not host.call("info", "commands", "set_cts_config"):  # an older OpenROAD; the hook only listens to these two
        host.call("eval", "proc set_cts_config args {}; proc reset_cts_config args {}")
    source_hook(host, "cts")
    host.call("eval", "set_cts_config -buf_list BUF_X2; reset_cts_config")
    assert host.call("set", "espalier::cts_config::options") == ""
    host.call("eval", "set_cts_config -buf_list BUF_X8 -root_buf BUF_X1; reset_cts_config -root_buf")
    host.call("clock_tree_synthesis", "-effort", 0)
    assert masters(host) == {"BUF_X8"}


def chosen_for_cts(host, *words):
    settings = host.call_list("espalier::cts_config::settings", CTS.name)
    (chosen,), ignored = translate(host, CTS.name, [CTS], words, settings=settings)
    return chosen, ignored


@pytest.mark.parametrize(
    ("stock", "words"),
    [
        (CTS, "-sink_clustering_enable -repair_clock_nets -balance_levels"),  # OpenROAD-flow-scripts
        (CTS, "-sink_clustering_enable -obstruction_aware -distance_between_buffers 100"),  # SiliconCompiler
        (CTS, "-buf_list BUF_X4 -root_buf BUF_X4 -sink_clustering_enable -apply_ndr half"),  # LibreLane
        (ROUTE, "-congestion_iterations 30 -congestion_report_iter_step 5 -verbose -resistance_aware"),
    ],
)
def test_what_flows_pass_unasked_draws_no_warning(host, stock, words):
    assert translate(host, stock.name, [stock], words.split())[1] == []


@pytest.mark.parametrize(
    ("words", "limits"),
    [
        ("-max_slew 0.75e-9 -max_cap 0.2e-12", (750, 200)),
        ("-max_s 40e-12", (40, None)),
        ("-max_slew 0.04 -max_cap 0.03", (40, 30)),
        ("-max_slew 0 -max_cap 0", (None, None)),
    ],
    ids=["SI", "one of them", "the user's units", "none"],
)
def test_characterization_limits_are_kept(example_host, words, limits):
    source_hook(example_host)
    example_host.call("eval", f"configure_cts_characterization {words}; set_cmd_units -time ns -capacitance pF")
    chosen, ignored = chosen_for_cts(example_host)
    assert (chosen["max_transition"], chosen["max_capacitance"], ignored) == (*limits, [])


def test_a_routing_seed_is_not_dropped_in_silence(example_host):
    source_hook(example_host)
    example_host.call("set_global_routing_random", "-seed", 3)
    settings = example_host.call_list("espalier::cts_config::settings", ROUTE.name)
    assert translate(example_host, ROUTE.name, [ROUTE], [], settings=settings)[1] == ["set_global_routing_random"]


def offer_cts_config(host, default):
    """On a build from before `set_cts_config`, give the hook the three commands that it listens to."""
    if not host.call("info", "commands", "set_cts_config"):
        host.call("set", "size", default)
        host.call("proc", "cts::get_sink_clustering_size", "", "set ::size")
        host.call("proc", "set_cts_config", "name value", 'if {$name eq "-sink_clustering_size"} {set ::size $value}')
        host.call("proc", "reset_cts_config", "args", f"set ::size {default}")
    return int(host.call("cts::get_sink_clustering_size"))


def test_skipped_nets_add_up(example_host):
    host = example_host
    offer_cts_config(host, 30)
    source_hook(host, "cts")
    first, second, third = host.call_list("eval", "lmap net [lrange [get_nets *] 0 2] {get_full_name $net}")
    host.call("set_cts_config", "-skip_nets", first)
    host.call("set_cts_config", "-skip", host.call("get_nets", second))
    assert chosen_for_cts(host, "-skip_nets", third)[0]["skip_nets"] == (first, second, third)
    host.call("reset_cts_config", "-skip")
    assert chosen_for_cts(host)[0]["skip_nets"] == ()


@pytest.mark.parametrize(("default", "size"), [(20, None), (30, None), (20, 30), (30, 20), (20, 12)])
def test_only_the_users_own_earlier_setting_is_a_limit(host, default, size):
    default = offer_cts_config(host, default)
    if size:
        host.call("set_cts_config", "-sink_clustering_size", size)
    source_hook(host, "cts")
    assert chosen_for_cts(host)[0]["sink_clustering_size"] == (None if size == default else size)
    assert int(host.call("cts::get_sink_clustering_size")) == (size or default)


def test_librelanes_slew_limit_shapes_the_tree(example_host):
    def slowest():
        example_host.call("clock_tree_synthesis", "-effort", 0, "-objective", "skew")
        slews = "lmap pin [all_registers -clock_pins] {get_property $pin slew_max_rise}"
        return max(map(float, example_host.call_list("eval", slews)))

    source_hook(example_host, "cts")
    limit = 0.75 * slowest()
    example_host.call("configure_cts_characterization", "-max_slew", limit * 1e-12)
    assert slowest() <= limit
