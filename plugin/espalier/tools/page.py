"""The comparison as one HTML page. It runs no script and loads nothing, and every name in it is escaped."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

import numpy as np

from espalier.formats.register_table import asked_by
from espalier.model.schedule import CHECKS
from espalier.model.snapshot import Snapshot
from espalier.tools.job import STOCK_CTS_ARGS, STOCK_ROUTE_ARGS
from espalier.tools.measure import sink_arrivals
from espalier.tools.results import REGISTERS, Results
from espalier.tools.table import FIGURES, USEFUL_SKEW, Row, groups_of, notes, rows, skew_advice, tally
from espalier.view import page_charts, page_maps

_HEADLINES = ("period_ps", "clock_power_mw", "wire_um", "vias", "drc_violations")
_WORST_ENDPOINTS = 5
_FURTHEST_REGISTERS = 12


class Side(NamedTuple):
    results: Results
    snapshot: Snapshot


Sides = Mapping[str, Side]


def comparison_page(stock: Side, ours: Side, registers: Sequence[Mapping[str, str]] = ()) -> str:
    """`registers` are the rows of Espalier's table by register."""
    sides = {"stock": stock, "Espalier": ours}
    compared = {row.key: row for row in rows(stock.results.figures, ours.results.figures)}
    name = escape(ours.results.name)
    sections = [_figures(compared), _clock_trees(sides), _timing(sides)]
    if registers:
        sections.append(_registers(registers))
    if ours.results.settings.stop_after != "cts":
        sections += [_congestion(sides), _layers(sides)]
    return f"""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: Espalier against stock OpenROAD</title>
<style>
{Path(__file__).with_suffix(".css").read_text(encoding="utf-8")}</style>
<main>
<h1>{name} <span>Espalier against stock OpenROAD</span></h1>
<p>{escape(" ".join(notes(ours.results)))}</p>
<div class="cards">{"".join(_card(compared[key]) for key in _HEADLINES if key in compared)}</div>
{"".join(sections)}{_inputs(ours.results)}</main>
</html>
"""


def _card(row: Row) -> str:
    figure = row.figure
    headline = row.change or figure.format(row.espalier)
    verdict = "clean" if row.key == "drc_violations" and row.stock == row.espalier == 0 else row.verdict or ""
    values = f"{figure.format(row.stock)} &rarr; {figure.format(row.espalier)} {_unit(row)}"
    label = figure.label.replace("Design rule", "DRC")
    return f'<div class="card {row.verdict}">{label}<b>{headline}</b><em>{verdict}</em><small>{values}</small></div>'


def _figures(compared: Mapping[str, Row]) -> str:
    def table(titles: Sequence[str]) -> Iterator[str]:
        yield '<div class="scroll"><table>'
        for title in titles:
            yield f'<tr><th>{escape(title)}<th>stock<th>Espalier<th colspan="2">change'
            yield from (_table_row(compared[key]) for key in groups[title])
        yield "</table></div>"

    groups = groups_of(compared)
    titles, middle = list(groups), (len(groups) + 1) // 2
    tables = ("".join(table(half)) for half in (titles[:middle], titles[middle:]))
    every = list(compared.values())
    summary = ["<b>{}{}</b>{}".format(*escape(sentence).partition(":")) for sentence in tally(every)]
    return _section("Every figure", "<br>".join(summary + skew_advice(every)), _pair(tables))


def _table_row(row: Row) -> str:
    figure = row.figure
    return (
        f'<tr class="{row.verdict}"><td>{escape(figure.label)} <small>{_unit(row)}</small>'
        f"<td>{figure.format(row.stock)}<td>{figure.format(row.espalier)}"
        f'<td class="verdict">{row.change}<td class="verdict">{row.verdict or ""}'
    )


def _unit(row: Row) -> str:
    return row.figure.unit.replace("um", "&micro;m").replace("m2", "m&sup2;")


def _clock_trees(sides: Sides) -> str:
    lateness = {}
    for name, (results, snapshot) in sides.items():
        arrivals = sink_arrivals(snapshot, results.clock)
        lateness[name] = arrivals - (np.nanmedian(arrivals) if np.isfinite(arrivals).any() else 0)
    span = max(np.nanmax(np.abs(np.concatenate([[1.0], *lateness.values()]))), 1)
    maps = (
        _captioned(
            name,
            _brief(results, clock_cells="cells", clock_power_mw="mW", skew_ps="ps skew"),
            page_maps.clock_map(snapshot, lateness[name], span),
        )
        for name, (results, snapshot) in sides.items()
    )
    key = _key(f"{span:.0f} ps early", page_maps.gradient(page_maps.ARRIVAL), f"{span:.0f} ps late")
    explanation = (
        "The diamond is a clock's source, squares are buffers and gates, and dots are registers, coloured by arrival "
        "against their tree's median. A hollow dot is on another clock. Lines show what drives what, not the wires. "
        "Point at a shape for its name."
    )
    return _section("Clock tree", explanation, _pair(maps) + key)


def _brief(results: Results, **words: str) -> str:
    figures = results.figures
    return ", ".join(f"{FIGURES[key].format(figures[key])} {word}" for key, word in words.items() if key in figures)


def _timing(sides: Sides) -> str:
    arrivals = {name: sink_arrivals(snapshot, results.clock) for name, (results, snapshot) in sides.items()}
    ends = {name: side.snapshot.endpoints for name, side in sides.items()}
    setup, hold = {name: e.setup for name, e in ends.items()}, {name: e.hold for name, e in ends.items()}
    charts = [
        _captioned("Clock arrival", "", page_charts.histogram(arrivals, "arrival (ps)", "registers")),
        _captioned("Setup slack", "", page_charts.histogram(setup, "setup slack (ps)", "endpoints", mark_zero=True)),
        _captioned("Hold slack", "", page_charts.histogram(hold, "hold slack (ps)", "endpoints", mark_zero=True)),
        _captioned("Worst endpoints", "of either side, by setup slack in ps", _worst_endpoints(sides)),
    ]
    return _section("Arrival and slack", USEFUL_SKEW, _pair(charts))


def _worst_endpoints(sides: Sides) -> str:
    slacks = []
    for _, snapshot in sides.values():
        ends = zip(snapshot.endpoints.names, snapshot.endpoints.setup.tolist(), strict=True)
        slacks.append({name: slack for name, slack in ends if np.isfinite(slack)})
    worst = {name for side in slacks for name in sorted(side, key=side.__getitem__)[:_WORST_ENDPOINTS]}
    lines = (
        f'<tr><td class="name">{escape(name)}'
        + "".join(f"<td>{FIGURES['setup_slack_ps'].format(side.get(name))}" for side in slacks)
        for name in sorted(worst, key=lambda name: (min(side.get(name, np.inf) for side in slacks), name))
    )
    return f"<table><tr><th>Endpoint<th>stock<th>Espalier{''.join(lines)}</table>"


def _registers(registers: Sequence[Mapping[str, str]]) -> str:
    def line(cells: Mapping[str, str]) -> str:
        times = [cells[key] for key in ("corner", "wanted_ps", "reached_ps", "shift_ps")]
        times += [f"{cells[f'{check}_slack_ps']} ({cells[f'{check}_spent_ps']})".removesuffix("()") for check in CHECKS]
        middle = "".join(f"<td>{escape(cell)}" for cell in times)
        return f"<tr><td>{escape(cells['pin'])}{middle}<td>{escape(asked_by(cells))}"

    checks = (check.replace("_", " ").capitalize() for check in CHECKS)
    head = "<th>".join(["<tr>", "Pin", "Corner", "Wanted", "Reached", "Shift", *checks, "Asked for by"])
    shown = registers[: _FURTHEST_REGISTERS * len({cells["corner"] for cells in registers})]
    explanation = (
        "Those that Espalier clocks furthest from the balanced latency, in ps. Each check has its slack, and in "
        f"brackets what skew has spent of it; less than nothing is a gain. espalier/{REGISTERS} has every register."
    )
    table = f'<div class="scroll"><table>{head}{"".join(map(line, shown))}</table></div>'
    return _section("Registers", explanation, table)


def _congestion(sides: Sides) -> str:
    def summary(snapshot: Snapshot) -> str:
        fullest = snapshot.congestion.load(snapshot.horizontal).max(initial=0)
        return f"fullest g-cell {fullest:.0%}, overflow {snapshot.congestion.overflow.sum():,}"

    maps = (_captioned(name, summary(s), page_maps.congestion_map(s)) for name, (_, s) in sides.items())
    overflow = f'<i class="swatch" style="background: {page_maps.OVERFLOW}"></i>overflow'
    key = _key("empty", page_maps.gradient(page_maps.LOAD), f"full{overflow}")
    explanation = "The share of each g-cell's usable tracks that the global routes take, in its fuller direction."
    return _section("Congestion", explanation, _pair(maps) + key)


def _layers(sides: Sides) -> str:
    layers = sides["stock"].snapshot.layers
    wire = {name: side.snapshot.wire_by_layer() for name, side in sides.items()}
    vias = {name: side.snapshot.vias_by_layer()[:-1] for name, side in sides.items()}
    charts = [
        _captioned("Wire", "on each layer", page_charts.bars(wire, layers, "wire (\u00b5m)")),
        _captioned("Vias", "up from each layer", page_charts.bars(vias, layers[:-1], "vias")),
    ]
    explanation = "Of the global routes, counted as in the log, which is more than the final wires."
    return _section("Layer use", explanation, _pair(charts))


def _inputs(results: Results) -> str:
    design, settings = results.design, results.settings
    facts = {
        "Placed design": design.placed,
        "Constraints": design.sdc,
        "Corners": ", ".join(design.corners),
        "Sign-off corners": ", ".join(design.signoff_corners),
        "Espalier's steps": ", ".join(settings.steps),
        "Espalier's options": " ".join(filter(None, settings.own_options.values())),
        "Stock clock tree": STOCK_CTS_ARGS if settings.stock_cts_args is None else settings.stock_cts_args,
        "Stock routing": STOCK_ROUTE_ARGS if settings.stock_route_args is None else settings.stock_route_args,
        "Timing repair": settings.repair_args,
        "Detailed routing": settings.detail_args,
        "Threads": results.threads,
        "Espalier": results.versions["espalier"],
        "OpenROAD": results.versions["openroad"],
    }
    lines = (f"<dt>{escape(name)}<dd>{escape(str(value))}" for name, value in facts.items() if value)
    return _section("What was run", "", f"<dl>{''.join(lines)}</dl>")


def _section(title: str, explanation: str, body: str) -> str:
    return f"<section><h2>{title}</h2>{explanation and f'<p>{explanation}</p>'}{body}</section>\n"


def _pair(parts: Iterable[str]) -> str:
    return f'<div class="pair">{"".join(parts)}</div>'


def _captioned(title: str, detail: str, body: str) -> str:
    return f"<figure><figcaption>{title}<span> {detail}</span></figcaption>{body}</figure>"


def _key(low: str, gradient: str, high: str) -> str:
    return f'<p class="key">{low}<i style="background: {gradient}"></i>{high}</p>'
