"""The delay and slew of a gate that drives a resistive wire, in ps, fF and kOhm.

The gate is a ramp behind a resistance, fitted to its Liberty tables, and the wire is a pi model (Dartu, Menezes and
Pileggi, "Performance computation for precharacterized CMOS gates with RC loads", 1996). Each sink adds one pole, its
Elmore delay. That is also OpenSTA's default model. Delays are measured at half the swing.
"""

import math
from typing import NamedTuple

from espalier.core.arrays import Floats
from espalier.core.subroutine import subroutine
from espalier.timing.graph import RAMP_STEPS, ArcRow, Corner

LN2 = math.log(2)
_NEGLIGIBLE = 1e-3  # of a resistance or a capacitance, beside another: the load is then lumped
_DECAYED = 12.0  # time constants
_TOLERANCE = 2e-3  # of a time or a load, in the last step of Newton's method
_FAST_WIRE = 0.02  # of the slew: an Elmore delay below this only shifts the waveform


class Lookup(NamedTuple):
    """An arc's tables at one point, and their slopes there."""

    delay: float
    slew: float
    delay_per_load: float
    slew_per_load: float
    delay_per_slew: float
    slew_per_slew: float


class Wave(NamedTuple):
    """The response to a ramp that lasts `ramp`. To an endless one it is t - lag + the sum of size * exp(-pole * t)."""

    ramp: float
    lag: float
    size1: float
    pole1: float
    size2: float
    pole2: float
    size3: float
    pole3: float


@subroutine
def look_up_arc(arc: ArcRow, tables: Floats, slew: float, load: float) -> Lookup:
    """As `nldm.look_up`, for both tables and their slopes in one search."""
    slews, loads = arc.table, arc.table + arc.rows
    row = column = 1
    while row < arc.rows - 1 and tables[slews + row] < slew:
        row += 1
    while column < arc.columns - 1 and tables[loads + column] < load:
        column += 1
    per_slew = 1 / (tables[slews + row] - tables[slews + row - 1])
    per_load = 1 / (tables[loads + column] - tables[loads + column - 1])
    down, across = (slew - tables[slews + row - 1]) * per_slew, (load - tables[loads + column - 1]) * per_load
    at = loads + arc.columns + 2 * ((row - 1) * arc.columns + column - 1)
    delay, delay_across, delay_down = _bilinear(tables, at, at + 2 * arc.columns, down, across)
    out, out_across, out_down = _bilinear(tables, at + 1, at + 1 + 2 * arc.columns, down, across)
    return Lookup(
        delay, out, delay_across * per_load, out_across * per_load, delay_down * per_slew, out_down * per_slew
    )


@subroutine
def _bilinear(tables: Floats, above: int, below: int, down: float, across: float) -> tuple[float, float, float]:
    upper_step, lower_step = tables[above + 2] - tables[above], tables[below + 2] - tables[below]
    upper, lower = tables[above] + upper_step * across, tables[below] + lower_step * across
    return upper + (lower - upper) * down, upper_step + (lower_step - upper_step) * down, lower - upper


@subroutine
def drive(corner: Corner, table: Lookup, load: float, far_share: float, resistance: float) -> tuple[float, Wave]:
    """The effective load of a pi model, and the driver's waveform, whose ramp is 0 if the load counts as lumped.

    The effective load draws as much charge as the pi model does while the gate switches. `table` is at the whole load.
    """
    own, lumped = LN2 * abs(table.delay_per_load), Wave(0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0)
    if own < _NEGLIGIBLE**2 or resistance < own * _NEGLIGIBLE or far_share < _NEGLIGIBLE or load <= 0:
        return load, lumped
    far, lag = load * min(far_share, 1 - _NEGLIGIBLE), own * load
    product, total = own * resistance * far * (load - far), lag + resistance * far
    root = math.sqrt(total * total - 4 * product)
    pole1, pole2 = (total + root) / (2 * product), 2 / (total + root)
    size1 = (1 - lag * pole2) / (pole1 - pole2)
    size2, effective, ramp = lag - size1, load, 0.0
    for _ in range(8):
        slew = (table.slew + table.slew_per_load * (effective - load)) * corner.slew_derate
        constant = own * effective
        ramp = ramp_time(corner, slew, constant)
        if ramp <= 0:
            return load, lumped
        span = min(slew / (corner.high - corner.low), 1.4 * ramp)
        wanted = lag * span - size1 * (1 - _decay(pole1 * span)) / pole1 - size2 * (1 - _decay(pole2 * span)) / pole2
        left = _decay(span / constant)
        drawn, slope = constant * (span - constant * (1 - left)), span * (1 + left) - 2 * constant * (1 - left)
        step = (wanted - drawn) / slope / own
        effective = min(max(effective + step, load - far), load)
        if abs(step) < _TOLERANCE * load:
            break
    return effective, Wave(ramp, lag, size1, pole1, size2, pole2, 0.0, 1.0)


@subroutine
def ramp_time(corner: Corner, slew: float, constant: float) -> float:
    """The ramp that, through one time constant, takes as long from the low threshold to half as this slew does.

    It is 0 if even a step is slower. `corner.ramps` has it over that time, against the time that a step would take.
    """
    time = slew * (0.5 - corner.low) / (corner.high - corner.low)
    place = RAMP_STEPS * constant * math.log(2 * (1 - corner.low)) / time
    if not 0 <= place < RAMP_STEPS:
        return 0.0
    below = int(place)
    return time * (corner.ramps[below] + (corner.ramps[below + 1] - corner.ramps[below]) * (place - below))


@subroutine
def measure(corner: Corner, wave: Wave) -> tuple[float, float]:
    """When a waveform is halfway, and its slew."""
    slew = _crossing(wave, corner.high) - _crossing(wave, corner.low)
    return _crossing(wave, 0.5), slew / corner.slew_derate


@subroutine
def at_sink(corner: Corner, wave: Wave, halfway: float, slew: float, elmore: float) -> tuple[float, float]:
    """The wire's delay and the slew at a sink, given the driver's waveform and its `measure`."""
    if wave.ramp == 0 or elmore < _FAST_WIRE * slew:
        return elmore, slew
    pole, lag = 1 / elmore, wave.lag + elmore
    size1, size2 = wave.size1 * pole / (pole - wave.pole1), wave.size2 * pole / (pole - wave.pole2)
    later, slower = measure(
        corner, Wave(wave.ramp, lag, size1, wave.pole1, size2, wave.pole2, lag - size1 - size2, pole)
    )
    return (later - halfway if later >= halfway else elmore), max(slew, slower)


@subroutine
def _crossing(wave: Wave, level: float) -> float:
    """Newton's method, kept between bounds."""
    before, after = level * wave.ramp, wave.ramp + _DECAYED * (wave.lag + 1 / wave.pole2)
    time = before + wave.lag * (level + 0.3)
    for _ in range(40):
        height, slope = _endless(wave, time)
        if time > wave.ramp:
            ended, ended_slope = _endless(wave, time - wave.ramp)
            height, slope = height - ended, slope - ended_slope
        step = (level * wave.ramp - height) / slope
        if abs(step) < _TOLERANCE * time:
            return time + step
        before, after = (time, after) if step > 0 else (before, time)
        time = time + step if before < time + step < after else (before + after) / 2
    return time


@subroutine
def _endless(wave: Wave, time: float) -> tuple[float, float]:
    one, two = wave.size1 * _decay(wave.pole1 * time), wave.size2 * _decay(wave.pole2 * time)
    three = wave.size3 * _decay(wave.pole3 * time) if wave.size3 != 0 else 0.0
    return time - wave.lag + one + two + three, 1 - one * wave.pole1 - two * wave.pole2 - three * wave.pole3


@subroutine
def _decay(constants: float) -> float:
    return math.exp(-constants) if constants < _DECAYED else 0.0
