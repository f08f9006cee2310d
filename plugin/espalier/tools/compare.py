"""Run stock OpenROAD and Espalier on one placed design, and store the comparison."""

import os
from dataclasses import replace
from pathlib import Path

from espalier.core.errors import EspalierError, InputError
from espalier.formats.register_table import parse_register_csv
from espalier.formats.snapshot import read_snapshot
from espalier.tools.flow import run_flow
from espalier.tools.job import Design, Settings
from espalier.tools.page import Side, comparison_page
from espalier.tools.progress import Progress
from espalier.tools.results import REGISTERS, SNAPSHOT, Results, write_json
from espalier.tools.table import rows

JSON = "compare.json"
PAGE = "compare.html"


def compare(
    design: Design, settings: Settings, folder: Path, *, openroad: str | os.PathLike[str] | None, threads: int
) -> tuple[Results, Results]:
    """Stock's results and Espalier's. The sides run one after the other, so that their times can be compared."""
    if not settings.steps:
        raise InputError("With no steps, both sides would be stock. Give --steps, such as --steps cts,repair.", 308)

    def run(name: str, settings: Settings) -> Results:
        progress = Progress(f"{name}: ")
        return run_flow(design, settings, folder / name.lower(), openroad=openroad, threads=threads, progress=progress)

    ours = run("Espalier", settings)  # first, so that a mistake in its options shows at once
    for name in JSON, PAGE:
        (folder / name).unlink(missing_ok=True)
    try:
        stock = run("stock", replace(settings, steps=(), **dict.fromkeys(settings.own_options, "")))
    except EspalierError as error:
        raise EspalierError(f"With stock OpenROAD: {error}\nEspalier's results are in {ours.folder}", 309) from None
    write_comparison(stock, ours, folder)
    return stock, ours


def write_comparison(stock: Results, ours: Results, folder: Path) -> None:
    """Store two finished runs side by side, as JSON and as a page."""
    verdicts = {row.key: row.verdict for row in rows(stock.figures, ours.figures)}
    sides = {"stock": stock.as_json(), "espalier": ours.as_json()}
    write_json(folder / JSON, "espalier compare", {"verdicts": verdicts, **sides})
    left, right = (Side(side, read_snapshot(side.folder / SNAPSHOT)) for side in (stock, ours))
    table = ours.folder / REGISTERS
    page = comparison_page(left, right, parse_register_csv(table.read_bytes()) if table.exists() else ())
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")
