"""Which nets make a bus: by name patterns, or as the pins of macros and the ports suggest. Clock nets make none."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.core.errors import InputError
from espalier.model.names import plain
from espalier.model.nets import Nets

_INDEX = re.compile(r"(?<=[\[<(])\d+(?=[\]>)][^\d/]*$)")
_DIGITS = re.compile(r"\d+(?=\D*$)")

Groups = dict[str, Ints]


class Terminals(NamedTuple):
    """For each pin of the nets: its name, and whether it is a port or on a macro."""

    names: Array
    on_block: Bools


def named_groups(patterns: Sequence[str], nets: Nets, terminals: Terminals) -> Groups:
    """The nets that each pattern matches, by their own names or else by those of their ports and macro pins.

    Only `*` and `?` are special. Names that differ in more than their index are different buses.
    """
    by_net = [(plain(name), net) for net, name in enumerate(nets.names) if not nets.clock[net]]
    by_pin, members = list(_block_pins(nets, terminals)), defaultdict(list)
    exact = {name: [(name, net)] for name, net in by_pin + by_net}
    for pattern in map(plain, patterns):
        if is_wild := "*" in pattern or "?" in pattern:
            matches = re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")).fullmatch
            found = [pair for pair in by_net if matches(pair[0])] or [pair for pair in by_pin if matches(pair[0])]
        else:
            found = exact.get(pattern, [])
        if not found:
            raise InputError(
                f"No net, port or macro pin that can be routed matches {pattern}. Clock nets and nets with wires "
                "cannot be. Write a bus as in -buses {data[*]}.",
                260,
            )
        for name, net in found:
            unindexed = pattern if is_wild else _DIGITS.sub("*", name)
            members[stem(name) if _INDEX.search(name) else unindexed].append(net)
    return _disjoint(members.items(), 1)


def found_groups(nets: Nets, terminals: Terminals, least: int) -> Groups:
    """Sets of `least` nets or more that end on one indexed pin or port, or else join the same macros and no cells."""
    indexed, joining = defaultdict(list), defaultdict(list)
    for name, net in _block_pins(nets, terminals):
        if _INDEX.search(name):
            indexed[stem(name)].append(net)
    for net in np.flatnonzero(between_blocks(nets, terminals) & ~nets.clock).tolist():
        pins = terminals.names[nets.offsets[net] : nets.offsets[net + 1]]
        owners = [plain(pin).rpartition("/")[0] for pin in pins]
        if any(owners):
            joining[" to ".join(owner or "ports" for owner in [owners[0], *sorted(owners[1:])])].append(net)
    widest_first = sorted(indexed.items(), key=lambda group: (-len(set(group[1])), group[0]))
    groups = _disjoint([*widest_first, *sorted(joining.items())], least)
    renamed: Groups = {}
    for name, members in groups.items():
        own, *others = {stem(plain(net)) for net in nets.names[members]}
        renamed[name if others or own in groups or own in renamed else own] = members
    return renamed


def between_blocks(nets: Nets, terminals: Terminals) -> Bools:
    """Which nets have no pin on a standard cell."""
    return np.bincount(nets.pin_nets[~terminals.on_block], minlength=len(nets)) == 0


def stem(name: str) -> str:
    """A name with `*` for its index."""
    return _INDEX.sub("*", name)


def _block_pins(nets: Nets, terminals: Terminals) -> Iterator[tuple[str, int]]:
    for pin in np.flatnonzero(terminals.on_block & ~nets.clock[nets.pin_nets]):
        yield plain(terminals.names[pin]), int(nets.pin_nets[pin])


def _disjoint(groups: Iterable[tuple[str, list[int]]], least: int) -> Groups:
    """Each net stays with the first group that is large enough."""
    kept: Groups = {}
    taken: set[int] = set()
    for name, members in groups:
        if len(free := set(members) - taken) >= least:
            kept[name] = np.array(sorted(free), np.int64)
            taken |= free
    return kept
