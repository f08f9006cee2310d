"""A result as files that the KLayout application opens, and the start of that application."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from klayout import db

from espalier.core.errors import EspalierError
from espalier.core.resources import resource
from espalier.formats.snapshot import write_snapshot
from espalier.view.layout import chip_layout, layer_properties
from espalier.view.markers import write_markers
from espalier.view.overlays import Overlays

# The KLayout package knows these names too.
LAYOUT, STYLES, MARKERS, RESULT = "chip.oas", "chip.lyp", "chip.lyrdb", "chip.espalier"


def export(overlays: Overlays, names: list[str], folder: Path) -> None:
    """Write the layout with a tab for each of the named overlays, its markers, and the result itself."""
    snapshot = overlays.snapshot
    drawn = [overlays.named(name) for name in reversed(names)]  # KLayout opens on the last tab
    layout = chip_layout(snapshot, drawn)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / STYLES).write_bytes(layer_properties(snapshot, layout, drawn))
    options = db.SaveLayoutOptions()
    options.format = "OASIS"
    options.oasis_permissive = True  # or a wire of odd width is an error
    options.oasis_substitution_char = "_"
    layout.write(str(folder / LAYOUT), options)
    write_markers(snapshot, overlays.wires, folder / MARKERS)
    write_snapshot(snapshot, folder / RESULT)


def find_klayout(given: str | None) -> str:
    """The KLayout application, or an error if there is none or it has no display to open on."""
    name = given or os.environ.get("KLAYOUT_CMD") or "klayout"
    instead = "or use --png FILE or --export FOLDER, which need neither KLayout nor a display."
    if not (executable := shutil.which(name)):
        raise EspalierError(f"Cannot find {name}. Install KLayout, name it with --klayout, {instead}", 364)
    has_display = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if sys.platform == "linux" and not has_display:
        raise EspalierError(f"There is no display for KLayout. Set DISPLAY, {instead}", 365)
    return executable


def open_in_klayout(overlays: Overlays, names: list[str], executable: str) -> int:
    """Run KLayout, with Espalier's menu, until the user closes it, and return its exit status."""
    usual = os.environ.get("KLAYOUT_PATH") or str(Path(executable).resolve().parent)
    search_path = os.pathsep.join([usual, str(resource("flows/klayout"))])
    with tempfile.TemporaryDirectory(prefix="espalier-") as scratch:
        export(overlays, names, folder := Path(scratch))
        return subprocess.call(
            [executable, str(folder / LAYOUT), "-l", str(folder / STYLES), "-m", str(folder / MARKERS)],
            env={**os.environ, "KLAYOUT_PATH": search_path, "ESPALIER_PYTHON": sys.executable, "ESPALIER_VIEW": "1"},
        )
