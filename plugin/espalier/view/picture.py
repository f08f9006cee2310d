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
from espalier.view.drawing import Overlay
from espalier.view.layout import chip_layout, layer_properties
from espalier.view.overlays import Overlays

_OVERSAMPLING = 2
_MOST_COLUMNS = 3


def write_picture(results: Mapping[str, Overlays], names: Sequence[str], path: Path, size: int) -> None:
    """Draw each named overlay `size` pixels wide. Several results stand side by side, under their labels."""
    by_result = [
        _panels(label, result.snapshot, [result.named(name) for name in names], size)
        for label, result in results.items()
    ]
    panels = [panel for row in zip(*by_result, strict=True) for panel in row]
    columns = len(results) if len(results) > 1 else 2 if len(panels) == 4 else min(len(panels), _MOST_COLUMNS)
    gap, height = size // 24, max(panel.height for panel in panels)
    rows = -(-len(panels) // columns)
    sheet = Image.new("RGB", (columns * (size + gap) + gap, rows * (height + gap) + gap), drawing.BACKGROUND)
    for place, panel in enumerate(panels):
        sheet.paste(panel, (gap + place % columns * (size + gap), gap + place // columns * (height + gap)))
    palette = sheet.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
    palette.save(path, "PNG", optimize=True)


def _panels(label: str, snapshot: Snapshot, overlays: Sequence[Overlay], size: int) -> list[Image.Image]:
    layout = chip_layout(snapshot, overlays)
    view = lay.LayoutView()
    settings = {"background-color": drawing.BACKGROUND, "grid-visible": "false", "text-visible": "false"}
    for name, value in {**settings, "inst-visible": "false"}.items():
        view.set_config(name, value)
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        (styles := Path(folder, "chip.lyp")).write_bytes(layer_properties(snapshot, layout, overlays, _OVERSAMPLING))
        view.show_layout(layout, False)
        view.load_layer_props(str(styles))
    view.active_cellview().cell_name = snapshot.design
    view.max_hier()
    panels = []
    for tab, overlay in enumerate(overlays):
        view.current_layer_list = tab
        panels.append(_framed(_render(view, snapshot, overlay, size), label, overlay))
    return panels


def _render(view: lay.LayoutView, snapshot: Snapshot, overlay: Overlay, size: int) -> Image.Image:
    box = db.DBox(*((snapshot.die if overlay.focus is None else overlay.focus) / snapshot.units).tolist())
    box = box.enlarged(box.width() / size, box.height() / size)  # room for the die's outline
    width, height = (snapshot.die[2:] - snapshot.die[:2]).clip(1)
    tall = round(size * np.clip(height / width, 0.25, 2))
    pixels = view.get_pixels_with_options(size * _OVERSAMPLING, tall * _OVERSAMPLING, 1, 1, 1, box)
    return Image.open(io.BytesIO(pixels.to_png_data())).convert("RGB").reduce(_OVERSAMPLING)


def _framed(chip: Image.Image, label: str, overlay: Overlay) -> Image.Image:
    em = max(chip.width // 42, 9)
    bold, plain = _font("DejaVuSans-Bold", round(1.35 * em)), _font("DejaVuSans", em)
    panel = Image.new("RGB", (chip.width, chip.height + 40 * em), drawing.BACKGROUND)
    pen = ImageDraw.Draw(panel)
    pen.text((0, 0), label or overlay.title, drawing.TEXT, bold)
    caption = f"{overlay.title}: {overlay.caption}" if label else overlay.caption
    pen.text((0, 1.9 * em), caption, drawing.FAINT_TEXT, plain)
    panel.paste(chip, (0, top := round(3.8 * em)))
    x, y = 0.0, top + chip.height + 0.7 * em
    entries = [(group.name, group.colour) for group in overlay.legend]
    for name, colour in entries + [(overlay.key, "")] * bool(overlay.key):
        swatch = 1.2 * em * bool(colour)
        if x + swatch + plain.getlength(name) > chip.width:
            x, y = 0, y + 1.5 * em
        if colour:
            pen.rectangle((x, y + 0.2 * em, x + 0.8 * em, y + em), colour)
        pen.text((x + swatch, y), name, drawing.FAINT_TEXT, plain)
        x += swatch + plain.getlength(name) + 0.9 * em
    return panel.crop((0, 0, chip.width, round(y + 1.3 * em)))


def _font(name: str, size: int) -> ImageFont.FreeTypeFont:
    import matplotlib

    return ImageFont.truetype(str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")), size)
