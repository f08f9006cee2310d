"""The best pressure for one network (Chen, sections 7.3.2 and 7.4).

Chen brackets it by probing. Temperature is almost linear in 1 / pressure and each simulation gives its slope, so
Newton's method needs two or three. Under that line the spread is convex, which is the one minimum that Chen observes.
"""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from espalier.studies.cooling.annealing import Pricing, cost
from espalier.studies.cooling.heat import Circuit, State, simulate

MAX_PASCALS = 1e6  # ten bar, which is more than a bonded stack is likely to hold
_MAX_FACTOR = 4.0  # for one step
_MAX_STEPS = 12


def price(pricing: Pricing, state: State, u: float = 1.0) -> float:
    """The cost at 1 / u of the state's pressure."""
    rise = (state.rise + (u - 1) * state.slope).reshape(len(state.rise), -1)
    peaks = rise.max(axis=1)
    return cost(pricing, state.pumping / u**2, (peaks - rise.min(axis=1)).max(), peaks.max())


def best_pressure(circuit: Circuit, pricing: Pricing, pascals: float, tolerance: float) -> tuple[State, float]:
    """A state whose pressure is within a share `tolerance` of the best, and the cost that is expected at the best."""
    reach = math.log(_MAX_FACTOR)
    for _ in range(_MAX_STEPS):
        state = simulate(circuit, min(pascals, MAX_PASCALS))
        best = minimize_scalar(
            lambda log_u, state=state: price(pricing, state, math.exp(log_u)),
            bounds=(max(-reach, math.log(state.pascals / MAX_PASCALS)), reach),
            options={"xatol": min(tolerance / 10, 1e-3)},
        )
        if abs(best.x) < tolerance:
            break
        pascals = state.pascals / np.exp(best.x)
    return state, float(best.fun)
