"""Laminar flow through a network (Chen, section 7.1.2), and the heat transfer of a rectangular duct."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from espalier.core.arrays import Array, Floats, Ints
from espalier.studies.cooling.stack import FLUID, INLET, WATER_CONDUCTIVITY, WATER_VISCOSITY, Stack

# Shah and London's fit to the Nusselt number of developed flow with heated walls, in powers of the aspect ratio.
_NUSSELT = 8.235 * np.array([1, -2.0421, 3.0853, -2.4765, 1.0578, -0.1861])


class Flow(NamedTuple):
    """One layer's pressures, and its flows in m^3/s, with 1 Pa at the inlets. Both are linear in that pressure."""

    cells: Array
    pressure: Floats
    east: Floats  # from each cell to the next in its row
    north: Floats
    drained: Floats  # through each cell's outlet

    @property
    def total(self) -> float:
        return float(self.drained.sum())


def duct_conductance(stack: Stack) -> float:
    """Flow over pressure between two cells, by the exact series. Chen's formula is 14% too high at an aspect of 4."""
    narrow, wide = sorted((stack.pitch, stack.channel_height))
    odd = np.arange(1, 20, 2)
    ends = 192 / np.pi**5 * narrow / wide * (np.tanh(odd * np.pi * wide / (2 * narrow)) / odd**5).sum()
    return float(narrow**3 * wide * (1 - ends) / (12 * WATER_VISCOSITY * stack.pitch))


def film_coefficient(stack: Stack) -> float:
    """From wall to coolant, in W/(m^2 K)."""
    narrow, wide = sorted((stack.pitch, stack.channel_height))
    nusselt = np.polynomial.polynomial.polyval(narrow / wide, _NUSSELT)
    return float(nusselt * WATER_CONDUCTIVITY * (narrow + wide) / (2 * narrow * wide))


def factorise(rows: Ints, columns: Ints, values: Floats, size: int) -> SuperLU:
    """For matrices whose diagonal dominates, which need no pivoting. Repeated entries add up."""
    matrix = sparse.csc_matrix((values, (rows, columns)), (size, size))
    return splu(matrix, "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=4, options={"SymmetricMode": True})


def solve_flow(stack: Stack, cells: Array) -> Flow:
    """Every part of the network must have an inlet or an outlet."""
    is_wet = cells > 0
    node = np.cumsum(is_wet).reshape(cells.shape) - 1
    across, along = is_wet[:, :-1] & is_wet[:, 1:], is_wet[:-1] & is_wet[1:]
    one = np.concatenate([node[:, :-1][across], node[:-1][along]])
    other = np.concatenate([node[:, 1:][across], node[1:][along]])
    here, there = np.concatenate([one, other]), np.concatenate([other, one])

    kinds = cells[is_wet]
    is_free, given = kinds == FLUID, (kinds == INLET).astype(float)
    here, there = here[is_free[here]], there[is_free[here]]
    size, is_coupled = len(kinds), is_free[there]
    rows, columns = (np.concatenate([np.arange(size), ends[is_coupled]]) for ends in (here, there))
    values = np.concatenate([np.maximum(np.bincount(here, minlength=size), 1), np.full(is_coupled.sum(), -1.0)])
    pressure = np.zeros(cells.shape)
    pressure[is_wet] = factorise(rows, columns, values, size).solve(given + np.bincount(here, given[there], size))

    conductance = duct_conductance(stack)
    east, north = -conductance * np.diff(pressure, axis=1) * across, -conductance * np.diff(pressure, axis=0) * along
    gained = -np.diff(east, axis=1, prepend=0, append=0) - np.diff(north, axis=0, prepend=0, append=0)
    return Flow(cells, pressure, east, north, np.where(cells > INLET, gained, 0.0))
