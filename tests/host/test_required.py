"""The commands that `doctor` and each step probe for are those that the code calls."""

import ast
import re
from pathlib import Path

import pytest

import espalier
from espalier.core.errors import HostError
from espalier.core.resources import resource

NAMESPACED = re.compile(r"(?<![\w$:])(?:::)?((?:sta|grt|est|rsz|odb|ord|utl|dpl|cts|stt|drt|ant)::\w+)(?![\w$(])")
# The first word of a Tcl command, or the first argument of a proc that runs one.
PLAIN = re.compile(
    r"(?:^ *|\[|\{ |; |written |on_undo |reported_limit |stock::)([a-z]+(?:_[a-z]+)+)(?=[] ;]|$)", re.MULTILINE
)
ASK_THE_BUILD = {"versions.tcl", "cts_config.tcl", "with_modes.tcl"}


def tcl_files():
    paths = (path for path in resource("tcl").rglob("*.tcl") if path.name != "required.tcl")
    return {path.name: re.sub(r"(?m)(^ *|;)#.*", "", path.read_text()) for path in paths}


def tcl_of_the_engine():
    """The first literal argument of each call on a host."""
    for package in "host", "steps", "engine":
        for path in (Path(espalier.__file__).parent / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Call) and re.search(r"host\.(call|dump|feed|on_)\w*$", ast.unparse(node.func)):
                    yield from [str(word.value) for word in node.args if isinstance(word, ast.Constant)][:1]


def test_what_is_probed_is_what_is_called(host):
    """If this fails, edit the list in tcl/host/required.tcl."""
    own = set(host.call_list("info", "commands")) - {"auto_execok"}

    def commands_in(texts):
        text = "\n".join(texts)
        return set(NAMESPACED.findall(text)) | (set(PLAIN.findall(text)) & own)

    files, engine = tcl_files(), commands_in(tcl_of_the_engine())
    always = engine | commands_in(text for name, text in files.items() if name not in ASK_THE_BUILD)
    probed = {name for entry in host.call_list("espalier::host::required_commands") for name in entry.split("|")}
    files["versions.tcl"] = re.sub(r"variable versioned_commands \{[^}]*\}", "", files["versions.tcl"])
    assert sorted(always - probed) == [], "called, and not probed"
    assert sorted(probed - engine - commands_in(files.values())) == [], "probed, and not called"


def test_missing_commands_are_named_before_any_work(example_host):
    assert example_host.call_list("espalier::host::missing_commands") == []
    hidden = ["dpl::report_legalization_stats", "grt::write_pin_locations", "sta::find_path_ends", "write_sdc"]
    for command in hidden:
        example_host.call("rename", f"::{command}", f"::{command}_hidden")
    try:
        with pytest.raises(HostError, match=f"ESP-0640.*{', '.join(hidden)}"):
            example_host.call("espalier::global_route")
    finally:
        for command in hidden:
            example_host.call("rename", f"::{command}_hidden", f"::{command}")
