import argparse
from pathlib import Path

import pytest

from espalier.core.errors import InputError
from espalier.core.options import Option, add_arguments, from_arguments, parse_words, to_words, validate
from espalier.host import tcl_list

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
    add_arguments(parser, OPTIONS, "cts-")
    words = "--cts-verbose --cts-size 8 --cts-size-margin -0.5 --cts-objective skew --cts-nets a[0] $b".split()  # noqa: SIM905
    assert from_arguments(parser.parse_args([*words, "--cts-file", "x y"]), OPTIONS, "cts-") == CHOSEN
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
        ("-size_margin nan", "a number of at most 1.5"),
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
