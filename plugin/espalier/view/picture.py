"""Overlays as one PNG, drawn by KLayout with no display, each under its title and over its legend."""

import io
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from klayout import db, lay
from PIL import Image, ImageDraw, ImageFont

from espalier.model.snapshot import Snapshot
from espalier.view import drawing
from espalier.view.drawing import Headline, Overlay
from espalier.view.layout import chip_layout, layer_properties
from espalier.view.overlays import Overlays

_OVERSAMPLING = 2
_PIXELS_FOR_BOLD = 500  # for each net
_MOST_COLUMNS = 3
_PLAIN, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_FRAME = "#2b3859"
_VERDICTS = {"better": "#43d98a", "worse": "#ff6b6b"}


def write_picture(
    results: Mapping[str, Overlays],
    names: Sequence[str],
    path: Path,
    size: int,
    headlines: Mapping[str, Sequence[Headline]],
) -> None:
    """Draw each named overlay `size` pixels wide. Several results stand side by side, under labels and headlines."""
    columns = [_panels(result.snapshot, [result.named(name) for name in names], size) for result in results.values()]
    if len(results) > 1:
        rows = [
            [_banner(label, headlines.get(label, ()), size) for label in results],
            *map(list, zip(*columns, strict=True)),
        ]
    else:
        across = 2 if len(names) == 4 else _MOST_COLUMNS
        rows = [columns[0][start : start + across] for start in range(0, len(names), across)]
    gap = size // 24
    tops = np.cumsum([gap, *(max(panel.height for panel in row) + gap for row in rows)]).tolist()
    sheet = Image.new("RGB", (len(rows[0]) * (size + gap) + gap, tops[-1]), drawing.BACKGROUND)
    for top, row in zip(tops, rows, strict=False):
        for place, panel in enumerate(row):
            sheet.paste(panel, (gap + place * (size + gap), top))
    sheet.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(path, "PNG", optimize=True)


def _panels(snapshot: Snapshot, overlays: Sequence[Overlay], size: int) -> list[Image.Image]:
    layout = chip_layout(snapshot, overlays)
    view = lay.LayoutView()
    # Bolder lines carry a small tree at a distance, and would smother a large one.
    scale = _OVERSAMPLING + (size * size > _PIXELS_FOR_BOLD * len(snapshot.nets.names))
    settings = {"background-color": drawing.BACKGROUND, "grid-visible": "false", "text-visible": "false"}
    for name, value in {**settings, "inst-visible": "false"}.items():
        view.set_config(name, value)
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        (styles := Path(folder, "chip.lyp")).write_bytes(layer_properties(snapshot, layout, overlays, scale))
        view.show_layout(layout, False)
        view.load_layer_props(str(styles))
    view.active_cellview().cell_name = snapshot.design
    view.max_hier()
    panels = []
    for tab, overlay in enumerate(overlays):
        view.current_layer_list = tab
        panels.append(_framed(_render(view, snapshot, overlay, size), overlay))
    return panels


def _render(view: lay.LayoutView, snapshot: Snapshot, overlay: Overlay, size: int) -> Image.Image:
    frame = snapshot.die if overlay.crop is None else overlay.crop
    box = db.DBox(*((frame if overlay.focus is None else overlay.focus) / snapshot.units).tolist())
    room = 1 if overlay.crop is None else -1  # for the die's outline, which a cropped picture leaves out
    box = box.enlarged(room * box.width() / size, room * box.height() / size)
    width, height = (frame[2:] - frame[:2]).clip(1)
    tall = round(size * np.clip(height / width, 0.25, 2))
    pixels = view.get_pixels_with_options(size * _OVERSAMPLING, tall * _OVERSAMPLING, 1, 1, 1, box)
    image = Image.open(io.BytesIO(pixels.to_png_data())).convert("RGB").reduce(_OVERSAMPLING)
    if overlay.crop is not None:
        ImageDraw.Draw(image).rectangle((0, 0, size - 1, tall - 1), outline=_FRAME)
    return image


def _em(size: int) -> int:
    return max(size // 42, 9)


def _banner(label: str, headlines: Sequence[Headline], size: int) -> Image.Image:
    em = _em(size)
    banner = Image.new("RGB", (size, round((7.6 if headlines else 2.4) * em)), drawing.BACKGROUND)
    pen = ImageDraw.Draw(banner)
    pen.text((0, 0), label, drawing.TEXT, _font(_BOLD, round(1.9 * em)))
    for place, headline in enumerate(headlines):
        x, colour = place * size / len(headlines), _VERDICTS.get(headline.verdict, drawing.FAINT_TEXT)
        pen.text((x, 3.0 * em), headline.name, drawing.FAINT_TEXT, _font(_PLAIN, em))
        pen.text((x, 4.2 * em), headline.value, drawing.TEXT, _font(_PLAIN, round(1.5 * em)))
        pen.text((x, 6.0 * em), headline.change, colour, _font(_BOLD, round(1.5 * em)))
    return banner


def _framed(chip: Image.Image, overlay: Overlay) -> Image.Image:
    em = _em(chip.width)
    bold, plain = _font(_BOLD, em), _font(_PLAIN, em)
    panel = Image.new("RGB", (chip.width, chip.height + 40 * em), drawing.BACKGROUND)
    pen = ImageDraw.Draw(panel)
    pen.text((0, 0), overlay.title, drawing.TEXT, bold)
    x, y = bold.getlength(overlay.title) + em, 0.0
    if x + plain.getlength(overlay.caption) > chip.width:
        x, y = 0, 1.4 * em
    pen.text((x, y), overlay.caption, drawing.FAINT_TEXT, plain)
    panel.paste(chip, (0, top := round(y + 1.7 * em)))
    x, y = 0.0, top + chip.height + 0.7 * em
    entries = [(group.name, group.colour) for group in overlay.legend]
    for name, colour in [(overlay.key + ":", "")] * bool(overlay.key) + entries:
        swatch = 1.2 * em * bool(colour)
        if x + swatch + plain.getlength(name) > chip.width:
            x, y = 0, y + 1.5 * em
        if colour:
            pen.rectangle((x, y + 0.2 * em, x + 0.8 * em, y + em), colour)
        pen.text((x + swatch, y), name, drawing.FAINT_TEXT, plain)
        x += swatch + plain.getlength(name) + 0.9 * em
    return panel.crop((0, 0, chip.width, round(y + 1.3 * em)))


def _font(name: str, size: float) -> ImageFont.FreeTypeFont:
    import matplotlib

    return ImageFont.truetype(str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")), size)
