import argparse
from pathlib import Path

import pytest

from espalier.core.errors import InputError
from espalier.core.options import Option, add_arguments, from_arguments, parse_words, to_words, unit_warnings, validate
from espalier.host.link import tcl_list

OPTIONS = (
    Option("verbose", "flag", "Say more"),
    Option("size", "int", "Most sinks", default=30, minimum=2),
    Option("size_margin", "float", "Slack, in %", maximum=1.5, unit="ps"),
    Option("objective", "text", "The aim", default="timing", choices=("timing", "skew")),
    Option("nets", "names", "Which nets"),
    Option("file", "path", "Where"),
)
CHOSEN = {"verbose": True, "size": 8, "size_margin": -0.5, "objective": "skew", "nets": ("a[0]", "$b"), "file": "x y"}


def from_tcl(text):
    return validate(OPTIONS, parse_words(OPTIONS, tcl_list.split(text), tcl_list.split), "-")


def test_defaults():
    expected = {"verbose": False, "size": 30, "size_margin": None, "objective": "timing", "nets": (), "file": None}
    assert validate(OPTIONS, {}) == expected
    assert to_words(OPTIONS, expected) == []


def test_tcl_python_and_the_command_line_agree():
    parser = argparse.ArgumentParser()
    add_arguments(parser, OPTIONS)
    words = "--verbose --size 8 --size-margin -0.5 --objective skew --nets a[0] $b".split()  # noqa: SIM905
    assert from_arguments(parser.parse_args([*words, "--file", "x y"]), OPTIONS) == CHOSEN
    assert "Slack, in % (ps)." in parser.format_help()
    assert from_tcl("-verbose -size 8 -size_margin -0.5 -obj skew -nets {{a[0]} $b} -file {x y}") == CHOSEN
    assert validate(OPTIONS, CHOSEN | {"size": 8.0, "nets": "a[0] $b", "file": Path("x y")}) == CHOSEN
    assert from_tcl(tcl_list.join(to_words(OPTIONS, CHOSEN))) == CHOSEN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-sise 3", "Unknown option -sise. Did you mean -size"),
        ("-siz 3", "Did you mean -size"),
        ("-zzz", "The options are: -verbose, -size,"),
        ("-", "Unknown option -"),
        ("-size", "-size needs a value"),
        ("-nets -verbose", "-nets needs a value"),
        ("-size 1", "-size takes a whole number of at least 2, not '1'"),
        ("-size 2.5", "whole number"),
        ("-size_margin nan", "a time of at most 1.5"),
        ("-size_margin 1pF", "such as 100, 100ps or 0.1ns, not '1pF'"),
        ("-size_margin 1 mile", "not '1 mile'"),
        ("-size_margin 0.1ns", "at most 1.5"),
        ("-size_margin 1e308us", "a time"),
        ("-size_margin 1 ps ps", "Expected an option"),
        ("-size 3 ps", "Expected an option"),
        ("-objective fast", "one of timing, skew"),
        ("-nets a b", "Put a list of names in braces"),
        (r"-nets \{a", "takes a list of names"),
    ],
)
def test_a_bad_tcl_option_is_named(text, message):
    with pytest.raises(InputError, match=message):
        from_tcl(text)


@pytest.mark.parametrize("given", [{"verbose": "no"}, {"size": True}, {"nets": [1]}, {"file": 3}, {"sizes": 3}])
def test_a_bad_python_option_is_named(given):
    with pytest.raises(InputError, match=next(iter(given))):
        validate(OPTIONS, given)


MEASURES = (
    Option("margin", "float", "Slack", unit="ps"),
    Option("slew", "float", "Edge", unit="ps", implausible=5),
    Option("load", "float", "Load", unit="fF"),
)


@pytest.mark.parametrize("time", ["70", "70ps", "70 ps", "{70 ps}", "0.07ns", ".07 NS", "7e-2ns", "7e1", "70000fs"])
def test_a_time_takes_a_unit(time):
    given = parse_words(MEASURES, tcl_list.split(f"-margin {time} -load 0.2 pF"), tcl_list.split)
    assert validate(MEASURES, given) == {"margin": 70.0, "slew": None, "load": 200.0}


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"margin": 0.1}, "-margin 0.1 is taken as 0.1 ps, which is next to nothing. For ns, write 0.1ns."),
        ({"slew": "1.5"}, "write 1.5ns"),
        ({"load": "0.2"}, "write 0.2pF"),
        ({"margin": 0}, None),
        ({"margin": 1.5}, None),
        ({"margin": "0.1ps"}, None),
    ],
)
def test_only_a_bare_number_that_is_absurd_draws_a_warning_also_when_passed_on(given, advice):
    passed_on = parse_words(MEASURES, to_words(MEASURES, given))
    for values in (given, passed_on):
        warnings = unit_warnings(MEASURES, validate(MEASURES, values))
        assert [advice in text for text in warnings] == [True] * bool(advice)
