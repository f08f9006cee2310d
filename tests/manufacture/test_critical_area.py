import numpy as np
import pytest
from klayout import db
from scipy.integrate import quad

from espalier.analysis.critical_area import critical_width, open_map, short_map
from espalier.analysis.windows import Windows
from espalier.checks.defects import count_failures, scatter_defects


@pytest.mark.parametrize(
    ("size", "beyond", "smallest"), [(200, 200, 100), (300, 140, 300), (70, 70, 100), (70, 70, 400)]
)
def test_the_closed_form_is_the_integral(size, beyond, smallest):
    def weighted(defect):
        return np.clip(defect - size, 0, size + beyond) * 2 * smallest**2 / defect**3

    integral = quad(weighted, smallest, 2000, points=[size, 2 * size + beyond])[0] + quad(weighted, 2000, np.inf)[0]
    assert critical_width(np.array(size), beyond, smallest) == pytest.approx(integral, rel=1e-5)


@pytest.mark.parametrize("columns", [[0, 1, 2, 3], [1, 0, 3, 2]])
def test_the_formulas_agree_with_defects_thrown_at_parallel_wires(columns):
    rects = np.array([(0, y, 250_000, y + 100) for y in range(0, 250_000, 250)])[:, columns]
    whole, nets = Windows((0, 0, 250_000, 250_000), (1, 1)), np.arange(len(rects))
    expected = open_map(rects, 150, 100, whole).item(), short_map(rects, nets, nets >= 0, 100, 100, whole).item()
    metal = db.Region([db.Polygon(db.Box(*rect)) for rect in rects.tolist()])
    found = count_failures(metal, scatter_defects(db.Box(*whole.die), 100, 6000, seed=1))
    assert np.divide(found, 6000) == pytest.approx(expected, rel=0.07)  # three standard deviations


def test_a_short_needs_two_nets_and_some_wiring_and_nothing_between():
    rects, whole = np.array([(0, y, 1000, y + 100) for y in (0, 200, 400)]), Windows((0, 0, 1000, 1000), (1, 1))

    def gaps(nets, is_wiring):
        area = short_map(rects, np.array(nets), np.array(is_wiring, bool), 100, 100, whole).item() * whole.area
        return area / (1000 * 100 * 2 / 3)

    found = [gaps([0, 1, 2], [1, 1, 1]), gaps([0, 0, 2], [1, 1, 1]), gaps([0, 1, 2], [1, 0, 0])]
    assert found == pytest.approx([2, 1, 1])


def test_windows_share_out_rectangles_exactly():
    windows, random = Windows.about(32, (-30, 10, 60, 130)), np.random.default_rng(0)
    corners = random.integers(-50, 130, (40, 2))
    rects = np.hstack([corners, corners + random.integers(1, 70, (40, 2))])
    assert windows.counts == (3, 4)
    for place, share in np.ndenumerate(windows.cover(rects)):
        box = windows.box(*place)
        sides = np.maximum(np.minimum(rects[:, 2:], box[2:]) - np.maximum(rects[:, :2], box[:2]), 0)
        assert share * 900 == pytest.approx(sides.prod(axis=1).sum())
