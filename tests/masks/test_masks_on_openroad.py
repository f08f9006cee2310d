"""`report_masks` in the real OpenROAD, with KLayout reading what it writes."""

import re

import pytest
from klayout import db, rdb

from espalier.checks.masks import check_masks
from espalier.core.errors import EspalierError
from espalier.engine.api import run_command
from espalier.host.link.session import open_openroad
from espalier.model.masks import MaskRules, Masks

OPTIONS = {"layers": "M2 M3", "same_mask_spacing": 0.3}
RULES = MaskRules(300, 100)
# On M2, five shapes in a ring that needs a stitch in net a. On M3, a triangle of a port, a power wire and fill.
DESIGN = """VERSION 5.8 ;
DESIGN ring ;
UNITS DISTANCE MICRONS 1000 ;
DIEAREA ( 0 0 ) ( 9000 9000 ) ;
TRACKS X 0 DO 45 STEP 200 LAYER M1 M2 M3 M4 M5 M6 ;
TRACKS Y 0 DO 45 STEP 200 LAYER M1 M2 M3 M4 M5 M6 ;
PINS 3 ;
- in + NET a + LAYER M3 ( -50 -50 ) ( 50 50 ) + PLACED ( 1000 1000 ) N ;
- out + NET a + LAYER M3 ( -50 -50 ) ( 50 50 ) + PLACED ( 1000 4000 ) N ;
- p + NET p + LAYER M3 ( 0 0 ) ( 100 500 ) + PLACED ( 6000 6000 ) E ;
END PINS
FILLS 1 ;
- LAYER M3 RECT ( 6600 5900 ) ( 7000 6000 ) ;
END FILLS
SPECIALNETS 1 ;
- VDD + USE POWER + ROUTED M3 100 + SHAPE STRIPE ( 6000 6150 ) ( 8000 * ) NEW M3 0 ( 7900 6150 ) VIA34 ;
END SPECIALNETS
NETS 4 ;
- a ( PIN in ) ( PIN out ) + ROUTED M3 ( 1000 1000 ) VIA23 ( * 4000 ) VIA23 ;
- b + FIXED M2 ( 1200 1000 ) ( 1600 * ) NEW M2 ( 1200 4000 ) ( 1600 * ) NEW M4 ( 100 100 ) ( * 900 ) ;
- c + ROUTED M2 ( 1750 950 ) RECT ( 0 0 100 1500 ) NEW M2 ( 1750 2550 ) RECT ( 0 0 100 1500 ) ;
- p ( PIN p ) ;
END NETS
END DESIGN
"""


def drawn_masks(path, lefs, layer):
    """What KLayout's own reader makes of a DEF file: the shapes of a layer with no mask, mask 1 and mask 2."""
    options, layout = db.LoadLayoutOptions(), db.Layout()
    config = options.lefdef_config
    config.dbu, config.read_lef_with_def, config.lef_files = 0.001, False, list(map(str, lefs))
    for kind in ("routing", "special_routing", "via_geometry", "pins", "fills"):
        setattr(config, f"{kind}_suffix_str", ".0,1:.1,2:.2")
        setattr(config, f"{kind}_datatype_str", "0,1:1,2:2")
    config.produce_labels = config.produce_lef_labels = False
    layout.read(str(path), options)
    masks = [db.Region(), db.Region(), db.Region()]
    for index in layout.layer_indexes():
        if found := re.fullmatch(rf"{layer}\.(\d)", layout.get_info(index).name):
            masks[int(found[1])].insert(layout.top_cell().begin_shapes_rec(index))
    for mask in masks:
        mask.remove_properties()
    return masks


def assert_def_and_gds_agree(folder, lefs):
    """Returns the stitches and the conflicts, as the checker counts them against the DEF that has no masks."""
    gds, counts = db.Layout(), []
    gds.read(str(folder / "masks.gds"))
    for level in (2, 3):
        written = [db.Region(gds.top_cell().shapes(gds.layer(level, datatype))) for datatype in range(1, 5)]
        unmasked, first, second = drawn_masks(folder / "masks.def", lefs, f"M{level}")
        assert unmasked.is_empty() and (first ^ written[0]).is_empty() and (second ^ written[1]).is_empty()
        layer = drawn_masks(folder / "plain.def", lefs, f"M{level}")[0]
        findings = check_masks(layer, Masks(*written, 0, [], True), RULES)
        assert findings.summary() == "none"
        counts.append((findings.stitches, findings.conflicts))
    return counts


def extracted(host, example):
    """The capacitance of each net, and the sum of its resistors."""
    for name in "bc":  # the extractor crashes on metal that has no pin
        host.evaluate(f"odb::dbWire_destroy [[[ord::get_db_block] findNet {name}] getWire]")
    host.call("define_process_corner", "-ext_model_index", 0, "X")
    host.call("extract_parasitics", "-ext_model_file", example / "rcx.rules")
    nets = host.dump("write_spef").decode().split("*D_NET")[1:]
    resistors = (re.findall(r"^\d+ \S+ \S+ (\S+)", net.partition("*RES")[2], re.MULTILINE) for net in nets)
    return [float(net.split()[1]) for net in nets], [sum(map(float, values)) for values in resistors]


def test_masks_reach_def_and_gds_and_the_def_is_read_and_extracted_as_before(host, example, tmp_path, openroad_exe):
    (tmp_path / "in.def").write_text(DESIGN)
    host.call("read_lef", example / "tech.lef")
    host.call("read_def", "in.def")
    host.call("write_def", "plain.def")
    files = {"mask_def": "masks.def", "mask_gds": "masks.gds", "markers": "masks.lyrdb"}
    figures = run_command(host, "report_masks", OPTIONS | files)
    assert figures == {"stitches": 1, "conflicts": 1, "uncolourable_um": 0.1}
    assert host.dump("write_def") == (tmp_path / "plain.def").read_bytes()
    assert assert_def_and_gds_agree(tmp_path, [example / "tech.lef"]) == [(1, 0), (0, 1)]
    assert "+ FIXED M2" in (tmp_path / "masks.def").read_text()
    (markers := rdb.ReportDatabase("")).load(str(tmp_path / "masks.lyrdb"))
    assert [markers.category_by_path(path).num_items() for path in ("M2.stitches", "M3.odd_cycles")] == [1, 1]
    for bad, number in ({"layers": "M2 V2"}, 1456), ({"layers": ""}, 1456), ({"same_mask_spacing": 300}, 1454):
        with pytest.raises(EspalierError) as failure:
            run_command(host, "report_masks", OPTIONS | bad)
        assert failure.value.number == number
    capacitances, resistances = extracted(host, example)
    with open_openroad(openroad_exe, log=tmp_path / "again.log") as again:
        again.call("read_lef", example / "tech.lef")
        again.call("read_def", tmp_path / "masks.def")
        assert run_command(again, "report_masks", OPTIONS | {"mask_def": tmp_path / "masks.def"}) == figures
        [capacitance], [resistance] = extracted(again, example)
    # The extractor counts the stitch's one square twice, in a wire of 31.
    assert capacitance == pytest.approx(capacitances[0] * 32 / 31, rel=0.002)
    assert resistance == pytest.approx(resistances[0] + 2.4)
