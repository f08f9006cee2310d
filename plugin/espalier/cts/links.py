"""Edits to the shape of the tree. Each saves the nodes that it changes, so that a move can be taken back."""

from espalier.core.arrays import Ints
from espalier.core.kernel import kernel
from espalier.cts.state import BUFFER, NONE, REPLACE, REWIRE, SINK, UNUSED, Record, State
from espalier.model.clock_network import OUTSIDE


@kernel(allocates=False)
def edit(state: State, number: int) -> Record:
    """The node, with a copy saved if this is the move's first change to it."""
    node, settings = state.nodes[number], state.settings[0]
    if node["saved_at"] == NONE:
        state.saved[settings["saved_count"]] = node
        node["saved_at"] = settings["saved_count"]
        settings["saved_count"] += 1
    return node


@kernel(allocates=False)
def attach(state: State, number: int, parent: int) -> None:
    """Move a node, with all below it, to the net that `parent` drives; with NONE, take it off its net."""
    node = edit(state, number)
    if node["parent"] != NONE:
        old = edit(state, node["parent"])
        old["pending"] |= REWIRE
        if old["child"] == number:
            old["child"] = node["sibling"]
        else:
            before = old["child"]
            while state.nodes[before]["sibling"] != number:
                before = state.nodes[before]["sibling"]
            edit(state, before)["sibling"] = node["sibling"]
    node["parent"], node["sibling"], node["wire_bias"] = parent, NONE, 0.0
    if parent != NONE:
        new = edit(state, parent)
        new["pending"] |= REWIRE
        node["sibling"], new["child"] = new["child"], number


@kernel(allocates=False)
def attach_all(state: State, numbers: Ints, parent: int, pending: int) -> None:
    """Attach some nodes to a driver, and ask for this to be done to the driver."""
    edit(state, parent)["pending"] |= pending
    for index in range(len(numbers)):
        attach(state, numbers[index], parent)


@kernel(allocates=False)
def new_buffer(state: State, branch: int, cell: int, x: float, y: float) -> int:
    """A buffer on no net, whose output wants to be at (x, y)."""
    settings = state.settings[0]
    number = settings["spare"]
    node = edit(state, number)
    node["kind"], node["branch"], node["cell"], node["pending"] = BUFFER, branch, cell, REPLACE
    node["x"], node["y"], node["out_x"], node["out_y"] = x, y, x, y
    node["slew"] = settings["usual_slew"]
    node["delay_bias"], node["slew_scale"] = settings["delay_bias"], settings["slew_scale"]
    return number


@kernel(allocates=False)
def may_feed(driver: Record, node: Record) -> bool:
    """Whether their domains let a driver of the node's branch clock it. A sink's own buffer is always in its domain."""
    if driver["kind"] != BUFFER or driver["domain"] == node["domain"]:
        return True
    return bool(driver["domain"] == OUTSIDE and node["is_guest"] and node["kind"] != SINK)


@kernel(allocates=False)
def remove_buffer(state: State, number: int) -> None:
    """Take out a buffer that drives nothing."""
    attach(state, number, NONE)
    node = state.nodes[number]
    node["kind"], node["pending"], node["cost"] = UNUSED, REPLACE, 0.0
