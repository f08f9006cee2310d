import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from espalier.analysis.temperature import TemperatureMap, resistance_ratio, solve_temperature
from espalier.core.errors import InputError


def test_a_map_is_linear_between_centres_and_level_beyond():
    grid = TemperatureMap([[10, 20], [30, 60]], (0, 0, 4, 40))
    assert grid.at([(1, 10), (3, 10), (2, 20), (-50, 99), (1e12, 20)]).tolist() == [10, 20, 30, 30, 40]
    assert grid.scaled(1000).at([(2000, 20_000)]).tolist() == [30]
    assert grid.at([]).shape == (0,)


def test_resistance_rises_with_temperature():
    assert resistance_ratio([80, 100]) == pytest.approx([1, 1.68 / 1.544])


def test_even_power_gives_the_rise_of_two_resistances_in_series():
    points = np.indices((8, 4)).reshape(2, -1).T * 250 + 125
    solved = solve_temperature(points, 1 / 32, (0, 0, 2000, 1000), ambient=25, cells=8)
    assert solved.celsius == pytest.approx(np.full((4, 8), 25 + 1 / 2e-6 * (1 / 2e4 + 300e-6 / 120)))


def test_a_hot_spot_matches_finite_differences_in_three_dimensions():
    columns, rows, layers, pitch, k, h = 8, 6, 150, 100e-6, 120, 2e4
    step = 300e-6 / layers

    def chain(size, conductance):
        ends = sparse.diags([1.0, -1.0], [0, 1], (size - 1, size))
        return conductance * ends.T @ ends

    depth = chain(layers, k * pitch**2 / step) + sparse.diags(np.eye(layers)[-1] * pitch**2 / (1 / h + step / 2 / k))
    network = sparse.kronsum(sparse.kronsum(chain(columns, k * step), chain(rows, k * step)), depth, "csc")
    watts = np.zeros((layers, rows, columns))
    watts[0, 4, 1] = 0.2
    face = spsolve(network, watts.ravel()).reshape(watts.shape)[0] + watts[0] * step / 2 / (k * pitch**2)
    solved = solve_temperature([(150, 450)], 0.2, (0, 0, 800, 600), ambient=0, cells=8)
    assert solved.celsius == pytest.approx(face, rel=1e-3)
    assert np.ptp(face) > 5


def test_no_power_leaves_the_die_at_ambient():
    assert solve_temperature([], [], (0, 0, 1000, 1), ambient=30).celsius == pytest.approx(np.full((1, 64), 30))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"watts": -1}, "not be negative"),
        ({"watts": 500}, "check the units"),
        ({"box": (0, 0, 0, 5)}, "have an area"),
        ({"cells": 10**6}, "cells must be"),
        ({"cooling": 0}, "cooling"),
        ({"ambient": np.nan}, "ambient"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        solve_temperature(**{"points": [(5, 5)], "watts": 1e-3, "box": (0, 0, 100, 100), **changes})
