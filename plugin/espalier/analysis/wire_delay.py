"""Elmore and two-pole delay of a network of distributed wires, which may have loops.

Kahng and Robins, On Optimal Interconnections for VLSI (1995), sections 3.1.2, 3.4.2 and A.1. The moments are exact
for uniform lines, so a wire need not be cut into sections.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.elmore import elmore_delays


class Network(NamedTuple):
    """A tree of n points and k further wires that close loops.

    Wire i < n joins point i to its parent; at the root it is the driver, and has only a resistance. Wire n + j joins
    the two points `links[j]`.
    """

    parents: Ints
    links: Ints  # k x 2
    resistance: Floats  # of each wire, as are the next two
    capacitance: Floats
    inductance: Floats
    loads: Floats  # at each point


def elmore(network: Network) -> Floats:
    """The first moment of each point's impulse response: an upper bound on its 50% delay. O((k + 1) n log n + k^3)."""
    half = network.capacitance / 2
    return voltages(network, _at_ends(network, half, half) + network.loads)


def moments(network: Network) -> tuple[Floats, Floats]:
    """m1 and m2 of each point's transfer function 1 - m1 s + m2 s^2 - ...

    Where there are loops, every wire must have the same ratio of inductance to resistance.
    """
    first = elmore(network)
    near, far = (first[ends] for ends in _ends(network))
    capacitance = network.capacitance
    bow = network.resistance * capacitance / 24  # along a wire, m1 is a parabola and not a straight line
    currents = _at_ends(network, capacitance * (near / 3 + far / 6 + bow), capacitance * (near / 6 + far / 3 + bow))
    second = voltages(network, currents + network.loads * first)
    if network.inductance.any():
        second -= elmore(network._replace(resistance=network.inductance))
    return first, second


def two_pole(first: Floats, second: Floats, threshold: float = 0.5) -> Floats:
    """When a step response with these moments first reaches `threshold` of its final value.

    The response is that of 1 / (1 + m1 s + (m1^2 - m2) s^2). Near the driver m2 can exceed m1^2, which makes a pole
    unstable. There the impulse response is taken as the gamma distribution with the same two moments: the two models
    agree where they meet.
    """
    from scipy.special import gammaincinv

    curvature = first**2 - second
    delays = np.zeros(len(first))
    stable, unstable = curvature > 0, (curvature <= 0) & (first > 0)
    period = np.sqrt(curvature[stable])
    delays[stable] = period * _crossing(first[stable] / (2 * period), threshold)
    variance = 2 * second[unstable] - first[unstable] ** 2
    delays[unstable] = gammaincinv(first[unstable] ** 2 / variance, threshold) * variance / first[unstable]
    return delays


def _crossing(damping: Floats, threshold: float) -> Floats:
    """When the step response of 1 / (1 + 2 damping s + s^2) first reaches `threshold`, by bisection."""
    spread = np.sqrt(damping**2 - 1 + 0j)
    spread[np.abs(spread) < 1e-6] = 1e-6  # a double pole, pulled just apart
    fast = damping + spread
    slow = 1 / fast
    # The response rises steadily up to its first peak, and Markov's inequality bounds one that has no peak.
    peak = np.pi / np.maximum(spread.imag, 1e-300)
    early, late = np.zeros(len(damping)), np.minimum(peak, (2 * damping + np.pi) / (1 - threshold))
    for _ in range(60):
        time = (early + late) / 2
        response = 1 - ((fast * np.exp(-slow * time) - slow * np.exp(-fast * time)) / (fast - slow)).real
        early, late = np.where(response < threshold, time, early), np.where(response < threshold, late, time)
    return late


def _ends(network: Network) -> tuple[Ints, Ints]:
    points = np.arange(len(network.parents))
    near = np.where(network.parents < 0, points, network.parents)
    return np.concatenate([near, network.links[:, 0]]), np.concatenate([points, network.links[:, 1]])


def _at_ends(network: Network, at_near: Floats, at_far: Floats) -> Floats:
    """For each point, the sum of what its wires put at that end."""
    near, far = _ends(network)
    return np.bincount(np.append(near, far), np.append(at_near, at_far), len(network.parents)).astype(np.float64)


def voltages(network: Network, currents: Floats) -> Floats:
    """The voltage at each point when `currents` flow in there, and out through the driver."""
    parents, count = network.parents, len(network.parents)

    def on_tree(injected: Floats) -> Floats:
        return elmore_delays(parents, network.resistance[:count], 0.0, injected)

    voltages = on_tree(currents)
    if not len(network.links):
        return voltages
    # Each link carries the current that makes the voltages around its loop sum to zero.
    near, far = network.links.T
    points = np.arange(count)
    responses = np.array([on_tree(1.0 * (points == start) - (points == end)) for start, end in network.links])
    loops = responses[:, near] - responses[:, far] + np.diag(network.resistance[count:])
    return voltages - np.linalg.lstsq(loops, voltages[near] - voltages[far], rcond=None)[0] @ responses
