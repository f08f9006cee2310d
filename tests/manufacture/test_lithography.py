"""The optics, OPC and the table, each held against a slower or a simpler way to the same number."""

import numpy as np
import pytest

from espalier.analysis import printing
from espalier.analysis.fragments import fragment
from espalier.analysis.imaging import aerial_image, intensity
from espalier.analysis.optics import Optics, coherent_kernels, source_points
from espalier.core.errors import InputError
from espalier.formats.litho_table import litho_table_text, read_litho_table
from espalier.manufacture.litho_metric import predicted_errors
from espalier.model.litho_table import LINE_END, OTHER, SAME, VIA, WIRE, LayerTable

OPTICS = Optics()
HEADER = "layer,first,second,nets,step,along,across,error\n"


@pytest.mark.parametrize("defocus", [0.0, 100.0])
def test_the_image_is_abbes_sum_over_the_source(defocus):
    corners = np.random.default_rng(0).uniform(0, 8, (25, 2)) + 14 * np.indices((5, 5)).reshape(2, -1).T + 28
    rects = np.hstack([corners, corners + np.array([5.7, 2.6])])
    frequencies, spectrum = np.fft.fftfreq(64, 2), 0
    for box in rects:
        sides, centre = box[2:] - box[:2], (box[2:] + box[:2]) / 2
        xs, ys = sides[:, None] * np.sinc(np.outer(sides, frequencies)) / 128
        spectrum += np.outer(*(np.array([xs, ys]) * np.exp(-2j * np.pi * np.outer(centre, frequencies))))
    exact = 0
    for (x, y), share in zip(*source_points(OPTICS), strict=True):
        radii = np.hypot(8 * frequencies[:, None] + x, 8 * frequencies + y)
        pupil = (radii <= 1) * np.exp(2j * np.pi * defocus / 193 * np.sqrt(1 - (0.85 * radii.clip(0, 1)) ** 2))
        exact += share * np.abs(np.fft.ifft2(spectrum * pupil, norm="forward")) ** 2
    image = aerial_image(rects, coherent_kernels(OPTICS, defocus, 64))
    ours = [[intensity(image, 2.0 * i, 2.0 * j) for j in range(10, 54)] for i in range(10, 54)]
    assert exact.max() > 0.15 and np.abs(ours - exact[10:54, 10:54]).max() < 0.004


def test_moving_every_fragment_sizes_the_polygon():
    ring = np.array([(0, 0, 30, 6), (0, 24, 30, 30), (0, 0, 6, 30), (24, 0, 30, 30)])
    fragments = fragment(ring, 1, 3.5, 4)
    for offset in (-1.0, 0.0, 2.0):
        mask = fragments.mask(np.full(len(fragments.starts), offset))
        assert (mask[:, 2:] - mask[:, :2]).prod(axis=1).sum() == pytest.approx(
            (30 + 2 * offset) ** 2 - (18 - 2 * offset) ** 2
        )
    assert set(fragments.room(20.0)[:, 0]) == {6, 20} and set(fragments.room(20.0)[:, 1]) == {18, 20}


def test_opc_prints_a_lone_wire_to_size_in_focus_and_a_bare_pad_is_a_hotspot(monkeypatch):
    wire, pad, area = (500, 500, 570, 3500), (2000, 2000, 2070, 2140), (0, 0, 4000, 4000)
    rects = np.array([wire, pad])
    assert printing.print_layer(rects, 1, 70, Optics(defocus=0.0), area).counted.sum() == 0
    errors = printing.print_layer(rects, 1, 70, OPTICS, area)
    assert sorted(errors.sites[errors.is_hotspot].tolist()) == [[2000, 2070], [2070, 2070]]
    assert (errors.errors < 0).all()
    monkeypatch.setattr(printing, "_ROUNDS", ())
    assert printing.print_layer(rects, 1, 70, Optics(defocus=0.0), area).is_hotspot.sum() > 50


def test_an_error_does_not_depend_on_where_tiles_meet():
    rects = np.array([(0, 0, 70, 140), (190, -400, 260, 400), (-380, 0, -310, 280)])
    seam = int(printing.CORE * OPTICS.pixel / 2)
    middle, across = (printing.print_layer(rects + at, 1, 70, OPTICS, (0, 0, 9500, 9500)) for at in (4000, seam - 30))
    assert middle.measured == across.measured
    assert np.sort(middle.errors) == pytest.approx(np.sort(across.errors), abs=0.3)


def test_the_metric_sums_shapes_and_pairs():
    table = LayerTable.empty(100, 3)
    table.alone[VIA], table.pairs[SAME, LINE_END, LINE_END, 1, 0] = 30, 8
    table.pairs[OTHER, [VIA, WIRE], [WIRE, VIA], 0, 2] = -4
    grids = [(0, VIA, 0, 0), (1, WIRE, 40, 190), (0, WIRE, 0, -190), (2, WIRE, 0, 250)]
    grids += [(3, LINE_END, 900, 0), (3, LINE_END, 1040, 0), (4, LINE_END, 1140, 0)]
    assert predicted_errors(np.insert(grids, 1, 0, axis=1), 100, table).tolist() == [28, -2, 0, 0, 4, 4, 0]


def test_a_table_is_read_as_it_was_written_or_as_a_spreadsheet_saves_it(tmp_path):
    table = LayerTable.empty(70.5, 3)
    table.alone[VIA], table.pairs[OTHER, [VIA, WIRE], [WIRE, VIA], 1, 2] = 30.25, -4.5
    text = litho_table_text({"M 2": table}, "a remark")
    typed = (
        "Layer;First;Second;Nets;Step (um);Along (um);Across (um);Error\r\n\r\nM 2;Via;none;same;0,0705;0;0;30,25\r\n"
    )
    for content in (text, "\ufeff" + typed + "M 2;Wire;Via;Other;0,0705;0,0705;0,141;-4,5\r\n"):
        (tmp_path / "t.csv").write_bytes(content.encode())
        read = read_litho_table(tmp_path / "t.csv")["M 2"]
        assert read.step == pytest.approx(70.5)
        assert np.array_equal(read.alone, table.alone) and np.array_equal(read.pairs, table.pairs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"format,2\n{HEADER}M2,via,none,same,100,0,0,1", "of format 2.*Upgrade"),
        ("M2,via,none,same,100,0,0,1", "no header"),
        (f"{HEADER}M2,pad,none,same,100,0,0,1", "line 2: 'pad' is none of line_end"),
        (f"{HEADER}M2,via,wire,other,100,150,0,1", "whole number of steps"),
        (f"{HEADER}M2,via,wire,other,100,1600,0,1", "from 0 to 11"),
        (f"{HEADER}M2,via,wire,same,100,100,0,1", "within the same net"),
        (f"{HEADER}M2,via,none,same,0.1,0,0,1", "one step, from 5"),
        (f"{HEADER}M2,via,none,same,100,0,0,1e9", "at most 10000 nm"),
        (f"{HEADER}M2,via,wire,other,100,0,100,1\nM2,wire,via,other,100,0,100,2", "line 3 gives another error"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_litho_table(tmp_path / "t.csv")
