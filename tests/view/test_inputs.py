"""`view` and `verify` on the folders that the other commands and OpenROAD-flow-scripts leave."""

import json
import re
import shutil

from PIL import Image

from espalier.cli.main import main
from espalier.tools.locate import find_headlines, find_snapshots
from espalier.view.overlays import side_by_side


def test_a_comparison_is_drawn_under_its_figures_in_shared_colours(example_comparison, tmp_path):
    stock, ours = find_headlines(example_comparison).values()
    report = json.loads((example_comparison / "compare.json").read_text())
    assert [side[0].value for side in (stock, ours)] == [
        f"{report[side]['figures']['period_ps']:,.1f} ps" for side in ("stock", "espalier")
    ]
    assert [headline.verdict for headline in ours] == [
        report["verdicts"][key] for key in ("period_ps", "clock_power_mw", "wire_um", "skew_ps")
    ]
    sides = side_by_side(find_snapshots(example_comparison), None).values()
    for name in "arrival", "congestion", "density":
        first, second = ([(group.name, group.colour) for group in side.named(name).legend] for side in sides)
        assert first == second != []
    assert main(["view", str(example_comparison), "--png", str(tmp_path / "a.png"), "--size", "480"]) == 0
    with Image.open(tmp_path / "a.png") as image:
        assert image.width == 1020


def test_verify_finds_a_runs_netlists_and_libraries(example_comparison, tmp_path, capsys):
    assert main(["verify", str(example_comparison)]) == 0
    assert "espalier/after_cts.v" in capsys.readouterr().out
    folder = shutil.copytree(example_comparison / "stock", tmp_path / "moved")
    assert main(["verify", str(folder)]) == 0
    after = folder / "after_cts.v"
    after.write_text(re.sub(r"BUF_X\d+ (?=clkbuf_0)", "INV_X1 ", after.read_text(), count=1))
    assert main(["verify", str(folder)]) == 1
    assert "has changed polarity" in capsys.readouterr().out
    assert main(["verify", str(tmp_path)]) == 1
    assert "holds no finished run" in capsys.readouterr().err
