"""The procs of flows/, as `espalier run` and its kin call them."""

from collections.abc import Mapping

from espalier.core.resources import resource
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host


def open_design(host: Host, settings: Mapping[str, object]) -> None:
    """Load the standalone flow, and read the placed design."""
    _load(host, "open_design", settings)


def open_result(host: Host, settings: Mapping[str, object], parasitics: str) -> None:
    """Load the standalone flow, and read what an earlier run of it saved."""
    _load(host, "open_result", settings, parasitics)


def _load(host: Host, proc: str, settings: Mapping[str, object], *more: str) -> None:
    host.call("source", resource("flows/standalone/flow.tcl"))
    host.call(f"espalier::flow::{proc}", [word for pair in settings.items() for word in pair], *more)


def run_stage(host: Host, name: str) -> None:
    host.call(f"espalier::flow::{name}")


def save(host: Host, stem: str) -> None:
    host.call("espalier::flow::save", stem)


def main_clock(host: Host) -> str:
    return host.call("espalier::flow::main_clock")


def used_masters(host: Host) -> list[str]:
    return host.call_list("espalier::flow::used_masters")


def master_sizes(host: Host) -> tuple[dict[str, float], list[str]]:
    """The area of each master, and those that are macros."""
    words = host.call_list("espalier::flow::master_sizes")
    macros = [name for name, is_macro in zip(words[::3], words[2::3], strict=True) if is_macro == "1"]
    return dict(zip(words[::3], map(float, words[1::3]), strict=True)), macros


def figure(host: Host, query: str) -> float:
    """The number that a proc of measure.tcl gives."""
    return float(host.call(f"espalier::flow::{query}"))


def figures(host: Host, query: str, *arguments: str) -> dict[str, float]:
    """The numbers that a proc of measure.tcl gives by name."""
    named = tcl_list.pairs(host.call(f"espalier::flow::{query}", *arguments))
    return {name: float(value) for name, value in named.items()}


def openroad_version(host: Host) -> str:
    return host.call("ord::openroad_version")


def run_script(host: Host, script: str) -> None:
    host.call("eval", script)


def siliconcompiler_facts(host: Host) -> dict[str, str]:
    """What the manifest of a SiliconCompiler node says of its design and process."""
    host.call("source", resource("flows/siliconcompiler/node.tcl"))
    return tcl_list.pairs(host.call("espalier_node_facts"))
