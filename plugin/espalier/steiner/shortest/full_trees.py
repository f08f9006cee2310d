"""The full Steiner trees from which a shortest tree of a small net is made.

A full tree has pins only as leaves. Hwang showed that some shortest tree consists of full trees that are combs: a
straight spine leaves one pin, teeth reach pins on alternate sides, and the last tooth may carry one more pin. Combs are
grown here tooth by tooth, after Zachariasen ("Rectilinear full Steiner tree generation", 1999), and given up as soon as
they cannot belong to a shortest tree. Flipping its corner reverses a comb, so two directions of growth find them all.

Coordinates are `along` and `across` the spine. Each has the pin's number in its low bits, which breaks ties as an
infinitesimal shift of the pins would.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import FAR, Node, distance, records
from espalier.steiner.shortest.bottlenecks import SMALL_NET, longest_edge, rank, shortest_edge

MAX_TEETH = 4096
"""More than a net of nine pins can have. A larger net that reaches it loses its largest combs."""
PIN_BITS = 7
PIN_MASK = (1 << PIN_BITS) - 1

_MAX_FOLLOWERS = 32

_SITE = records("pin", "vertical", "along", "across", "low", "high", "followers")  # `low` and `high` are its merges
_TOOTH = records(
    "site",
    "previous",  # the tooth before; a comb is known by its last tooth
    "size",  # pins so far
    "members",  # their numbers, with the last in the low bits
    "low",  # all their merges
    "high",
    "spine",  # the root's `across`
    "reach",  # this tooth's length, or FAR for a pin that hangs on the tooth before
    "length",  # of the comb
    "saved",  # the spanning-tree wire that the comb makes needless
    "link",  # the part of that which is due to this tooth
    "best_gain",  # the most that any tree known for these pins saves beyond its length
)


class Growth(NamedTuple):
    """The room to grow combs in."""

    sites: Array  # the pins from west to east, then again from south to north
    followers: Ints
    teeth: Array
    useful: Ints  # the combs that gain


def new_growth() -> Growth:
    sites, followers = np.empty(2 * SMALL_NET, _SITE), np.empty((2 * SMALL_NET, _MAX_FOLLOWERS), np.int64)
    return Growth(sites, followers, np.empty(MAX_TEETH, _TOOTH), np.empty(MAX_TEETH, np.int64))


@kernel(allocates=False)
def _bottleneck(weights: Ints, a: Node, b: Node) -> int:
    """Between two sites, or the least between a site and the pins of a comb."""
    return weights[shortest_edge(a.low & b.low, a.high & b.high)]


@kernel(allocates=False)
def _width(a: int, b: int) -> int:
    return abs((a >> PIN_BITS) - (b >> PIN_BITS))


@kernel(allocates=False)
def list_sites(nodes: Array, size: int, pins: Array, sites: Array, scratch: Ints) -> int:
    """Set `sites` from the pins of a minimum spanning tree, and return the number of distinct pins."""
    xs, ys = scratch[0], scratch[1]
    count = 0
    for v in range(size):
        if v == 0 or distance(nodes[v], nodes[nodes[v].parent]):
            xs[count], ys[count] = nodes[v].x << PIN_BITS | v, nodes[v].y << PIN_BITS | v
            count += 1
    for vertical in range(2):
        along, across = scratch[vertical], scratch[1 - vertical]
        for place in range(count):
            site, v = sites[vertical * count + rank(along, count, along[place])], along[place] & PIN_MASK
            site.pin, site.vertical, site.low, site.high = v, vertical, pins[v].merges_low, pins[v].merges_high
            site.along, site.across = along[place] >> PIN_BITS, across[place]
    return count


@kernel(allocates=False)
def find_followers(sites: Array, count: int, weights: Ints, followers: Ints) -> None:
    """List the sites that may follow each one on a comb: near enough, and with no pin in the box of the two."""
    for first in range(2 * count):
        site = sites[first]
        floor, ceiling, visible, found = -FAR, FAR, 0, 0
        for gap in range(min((count << site.vertical) - first - 1, 63)):
            other = sites[first + 1 + gap]
            if other.along - site.along > weights[0]:
                break
            across, upper = other.across, -(other.across > site.across)
            visible |= ((floor < across) & (across < ceiling)) << gap
            floor, ceiling = max(floor, across - (upper & FAR)), min(ceiling, across + (~upper & FAR))
        while visible and found < _MAX_FOLLOWERS:
            followers[first, found] = second = first + 1 + longest_edge(visible, visible)
            other, visible = sites[second], visible & visible - 1
            link = _bottleneck(weights, site, other)
            found += (other.along - site.along <= link) & (_width(other.across, site.across) <= 3 * link)
        site.followers = found


@kernel(allocates=False)
def _passing_followers(weights: Ints, sites: Array, followers: Ints, tooth: Node) -> int:
    """As a bit set, the followers that could be the next pin of a comb in a shortest tree."""
    last, spine, passing = sites[tooth.site], tooth.spine, 0
    up, excess = last.across > spine, tooth.length + tooth.best_gain - tooth.saved - last.along
    pending = (1 << last.followers) - 1
    while pending:  # a counted loop would be vectorised, which only slows so short a one
        follower, pending = longest_edge(pending, pending), pending & pending - 1
        site = sites[followers[tooth.site, follower] & 255]
        link, room = _bottleneck(weights, tooth, site), min(tooth.link, _bottleneck(weights, last, site))
        hangs = (site.across > spine) == up
        as_hanger = hangs & ((site.across > last.across) != up) & (_width(last.across, site.across) <= room)
        as_tooth = ((tooth.size == 1) | (not hangs)) & (tooth.reach <= room) & (_width(spine, site.across) <= 2 * link)
        as_hanger &= site.along + excess < link  # it ends the comb, so it must gain at once
        passing |= ((as_hanger | as_tooth) & (site.along + excess <= link)) << follower
    return passing


@kernel(allocates=False)
def _rival_gain(weights: Ints, sites: Array, teeth: Array, tooth: Node) -> int:
    """The most that a comb's pins gain with a tree that is not full: a smaller comb, or a star at its end."""
    earlier = teeth[tooth.previous]
    best, tip, near = earlier.best_gain, sites[tooth.site], sites[earlier.site]
    pair, member = _bottleneck(weights, tip, near), 2
    while member < tooth.size > 3:
        earlier = teeth[earlier.previous]
        far = sites[earlier.site]
        star = tip.along - far.along
        star += _width(max(tip.across, near.across, far.across), min(tip.across, near.across, far.across))
        best = max(best, pair + min(_bottleneck(weights, far, tip), _bottleneck(weights, far, near)) - star)
        if member == 2:
            best = max(best, tooth.saved - earlier.saved + earlier.best_gain - star)
        member += 1
    return best


@kernel(allocates=False)
def _add_tooth(tooth: Node, last: Node, site: Node, link: int, new: Node) -> None:
    hangs = (tooth.size > 1) & ((site.across > tooth.spine) == (last.across > tooth.spine))
    reach = _width(tooth.spine, site.across) * (not hangs)
    new.size, new.members, new.spine = tooth.size + 1, tooth.members << PIN_BITS | site.pin, tooth.spine
    new.low, new.high, new.link, new.saved = tooth.low | site.low, tooth.high | site.high, link, tooth.saved + link
    new.reach, new.length = reach + FAR * hangs, tooth.length + site.along - last.along + reach
    new.best_gain = tooth.best_gain


@kernel(allocates=False)
def grow_combs(growth: Growth, weights: Ints, count: int, largest: int) -> int:
    """List in `useful` the combs of up to `largest` pins that gain more than their rivals, and return how many."""
    sites, followers, teeth, useful = growth
    total, found, index = 2 * count, 0, 0
    for place in range(total):
        root, site = teeth[place], sites[place]
        root.site, root.size, root.members, root.spine, root.link = place, 1, site.pin, site.across, FAR
        root.low, root.high = site.low, site.high
        root.reach = root.length = root.saved = root.best_gain = 0
    while index < total:
        tooth = teeth[index]
        last, hangs, gain = sites[tooth.site], tooth.reach == FAR, tooth.saved - tooth.length
        if gain > tooth.best_gain:
            rival = _rival_gain(weights, sites, teeth, tooth)
            tooth.best_gain, useful[found] = max(gain, rival), index
            # Horizontal spines find every comb of three pins, and every comb of four that has a hanging pin.
            found += (gain > rival) & (tooth.size > 2 + last.vertical * (1 + hangs))
        if (tooth.size < largest) & (not hangs):
            passing = _passing_followers(weights, sites, followers, tooth)
            while passing and total < MAX_TEETH:
                new = teeth[total]
                new.site, new.previous = followers[tooth.site, longest_edge(passing, passing)], index
                _add_tooth(tooth, last, sites[new.site], _bottleneck(weights, tooth, sites[new.site]), new)
                passing &= passing - 1
                total += 1
        index += 1
    return found
