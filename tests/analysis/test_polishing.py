import numpy as np
import pytest

from espalier.analysis.polishing import Polishing


def test_fill_brings_sparse_metal_up_to_the_floor_and_denser_metal_is_thinner():
    model, wires = Polishing(), np.array([0, 0.1, 0.2, 0.4, 0.8, 0.9])
    assert model.fill(wires) == pytest.approx([0.2, 0.1, 0, 0, 0, 0])
    assert model.thickness(wires) == pytest.approx([0.99, 0.99, 0.99, 0.96, 0.84, 0.84])
    assert model.variation(wires[:3]) == pytest.approx(0) and model.variation(wires[2:4]) == pytest.approx(
        0.015 / 0.975
    )


def test_a_process_brings_its_own_constants_and_fill_needs_room():
    model = Polishing(alpha=140, beta=2, fill_curve=((0, 0.5), (0.5, 0.3)))
    assert model.thickness(np.array([0.25])) == pytest.approx(140 * (1 - 0.65**2 / 2))
    assert model.fill(np.array([0.9])) == pytest.approx(0.1)
