"""`espalier tree`: build trees for a file of pins, compare them and draw them."""

import argparse
import dataclasses
import inspect
import json
import sys
from pathlib import Path
from typing import Any

from espalier import steiner
from espalier.core.columns import aligned
from espalier.core.errors import InputError
from espalier.core.rc import RC
from espalier.core.tree import Tree
from espalier.formats.pin_file import PinList, pin_number, read_pins
from espalier.formats.tables import read_matrix
from espalier.tools.tree_methods import Method, every_method, functions_of, own_options

_FORMAT = 1
_MAX_PANELS = 64
_PICTURES = (".svg", ".png", ".pdf")
_FEMTO, _PICO = 1e-15, 1e-12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, usual = parser.add_argument, RC()
    add("file", type=Path, nargs="?", metavar="FILE", help="a CSV or text file of pins, with the driver first")
    add("-m", "--method", nargs="+", action="extend", help="such as rsmt (the default), salt:eps=0.1, or all")
    add("--list", action="store_true", help="list the methods and their options")
    add("--draw", type=Path, metavar="PICTURE", help="draw the trees in an SVG, PNG or PDF file")
    add("-o", "--output", type=Path, metavar="JSON", help="write the trees' points and parents to this file")
    add = parser.add_argument_group("the net").add_argument
    add("--net", metavar="NAME", help="which net to take from a file that has several")
    add("--driver", metavar="PIN", help="the driver, if it is not the first pin")
    for flag, unit, default, meaning in [
        ("--driver-resistance", "OHMS", usual.driver_resistance, "of the driver"),
        ("--wire-resistance", "OHMS", usual.wire_resistance, "per unit of length"),
        ("--wire-capacitance", "FF", usual.wire_capacitance / _FEMTO, "per unit of length"),
    ]:
        add(flag, type=float, metavar=unit, default=default, help=f"{meaning} (default {default:g})")
    add("--load", type=float, metavar="FF", help="of every sink (default: the file's load column, or 2)")
    add = parser.add_argument_group("for the methods that take them").add_argument
    add("--eps", type=float, help="how much longer than the shortest a path may be, as a fraction")
    add("--critical", nargs="+", action="extend", metavar="PIN", help="the sinks whose delay counts")
    add("--obstacle", type=_number, nargs=4, action="append", metavar=("X0", "Y0", "X1", "Y1"), help="may repeat")
    add(
        "--congestion", type=Path, nargs=2, metavar=("HORIZONTAL", "VERTICAL"), help="tables of edge costs, a row per y"
    )


def run(args: argparse.Namespace) -> int:
    if args.list:
        print(_listing())
        return 0
    _check_paths(args)
    pins = read_pins(args.file, net=args.net, driver=args.driver)
    if pins.ignored:
        print(f"These columns are not used: {', '.join(pins.ignored)}", file=sys.stderr)
    shared = _shared_options(args, pins)
    trees = _build(args.method or ["rsmt"], pins, shared)
    print(f"{len(pins.names)} pin{'s' * (len(pins.names) > 1)}, driven by {_printable(pins.names[0])}")
    print(_table(trees, pins, shared))
    if args.output:
        records = [_record(label, tree, shared["rc"]) for label, tree in trees.items()]
        args.output.write_text(json.dumps({"format": _FORMAT, "pins": pins.names, "trees": records}) + "\n")
    if args.draw:
        from espalier.view.tree_drawing import draw_trees

        if len(trees) > _MAX_PANELS:
            print(f"Only the first {_MAX_PANELS} of {len(trees):,} trees are drawn.", file=sys.stderr)
        draw_trees(args.draw, dict(list(trees.items())[:_MAX_PANELS]), pins.names, args.obstacle or [])
    return 0


def _number(text: str) -> float:
    return int(text) if text.lstrip("+-").isdecimal() else float(text)


def _printable(name: str) -> str:
    encoding = sys.stdout.encoding or "ascii"
    return "".join(filter(str.isprintable, name)).encode(encoding, "backslashreplace").decode(encoding)


def _check_paths(args: argparse.Namespace) -> None:
    if args.file is None:
        raise InputError(
            "name a file of pins before the options, as in: espalier tree pins.csv --method rsmt salt", 755
        )
    if args.draw and args.draw.suffix.lower() not in _PICTURES:
        raise InputError(f"cannot draw in {args.draw}; use a name that ends in {', '.join(_PICTURES)}", 755)
    for path in filter(None, (args.draw, args.output)):
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}", 755)
        if path.exists() and any(path.samefile(source) for source in (args.file, *(args.congestion or ()))):
            raise InputError(f"{path} is an input and would be overwritten; choose another name", 755)


def _shared_options(args: argparse.Namespace, pins: PinList) -> dict[str, Any]:
    rc = RC(
        driver_resistance=args.driver_resistance,
        wire_resistance=args.wire_resistance,
        wire_capacitance=args.wire_capacitance * _FEMTO,
    )
    loads = pins.loads if args.load is None else args.load * _FEMTO
    options = {
        "rc": rc if loads is None else dataclasses.replace(rc, loads=loads),
        "slacks": pins.slacks,
        "eps": args.eps,
        "critical": args.critical and [pin_number(pins.names, name) for name in args.critical],
        "obstacles": args.obstacle,
        **dict(zip(("horizontal", "vertical"), map(read_matrix, args.congestion or ()), strict=False)),
    }
    return {name: value for name, value in options.items() if value is not None}


def _build(texts: list[str], pins: PinList, shared: dict[str, Any]) -> dict[str, Tree]:
    """A method that was named must succeed. One that `all` brought in may refuse the net."""
    named = [part for text in texts for part in (text.split(",") if ":" not in text else [text]) if part]
    wanted = [each for text in named for each in (every_method(shared) if text == "all" else [text])]
    methods, trees = [Method(text, shared) for text in dict.fromkeys(wanted)], {}
    if "obstacles" in shared and (blind := [method.text for method in methods if not method.takes("obstacles")]):
        print(f"These ignore the obstacles, unlike obstacle_avoiding: {', '.join(blind)}", file=sys.stderr)
    for option, flag in (("eps", "--eps"), ("horizontal", "--congestion")):
        if option in shared and not any(method.takes(option) for method in methods):
            raise InputError(f"none of these methods takes {flag}; --list shows which do", 755)
    for method in methods:
        try:
            trees.update(method.build(pins.points))
        except InputError as error:
            if method.text in named:
                raise
            print(f"Left out {method.text}: {error}", file=sys.stderr)
    if not trees:
        raise InputError("no method built a tree; --list shows the methods", 755)
    return trees


def _table(trees: dict[str, Tree], pins: PinList, shared: dict[str, Any]) -> str:
    from espalier.steiner.selection import required_times

    rc, shortest = shared["rc"], min(tree.length for tree in trees.values())
    required = None if pins.slacks is None else required_times(steiner.rsmt(pins.points).delays(rc), pins.slacks)
    rows = []
    for label, tree in trees.items():
        delays = tree.delays(rc)
        row = {"method": label, "length": f"{tree.length:.10g}"}
        row["extra"] = f"{tree.length / shortest - 1 if shortest else 0:.1%}"
        if any(each.widths is not None for each in trees.values()):
            row["area"] = f"{tree.area:.10g}"
        row |= {
            "radius": f"{tree.radius:.10g}",
            "stretch": f"{tree.stretch:.3f}",
            "density": str(steiner.density(tree)),
        }
        row["delay ps"] = f"{delays.max() / _PICO:.5g}"
        if "critical" in shared:
            row["critical ps"] = f"{delays[shared['critical']].max() / _PICO:.5g}"
        if required is not None:
            row["slack ps"] = f"{round((required - delays).min() / _PICO, 9):.5g}"
        rows.append(list(row.values()))
    return aligned([list(row), *rows], "<" + ">" * (len(row) - 1))


def _record(label: str, tree: Tree, rc: RC) -> dict[str, Any]:
    arrays = {"points": tree.points, "parents": tree.parents, "delays": tree.delays(rc), "widths": tree.widths}
    arrays["links"] = getattr(tree, "links", None)
    return {"method": label, "length": tree.length} | {k: v.tolist() for k, v in arrays.items() if v is not None}


def _listing() -> str:
    lines = []
    for title, first_argument in (("Methods", "pins"), ("\nSteps that may follow a method, after a +", "tree")):
        lines.append(f"{title}, with their options:")
        for name, function in functions_of(first_argument).items():
            options = (f":{option}={_shown(default)}" for option, default in own_options(function).items())
            lines += [f"  {name}{''.join(options)}", f"      {(inspect.getdoc(function) or name).splitlines()[0]}"]
    return "\n".join(lines)


def _shown(default: Any) -> str:
    if default is None or default is inspect.Parameter.empty or default == ():
        return "..."
    return (
        ",".join(f"{each:g}" for each in default)
        if isinstance(default, tuple)
        else getattr(default, "__name__", default)
    )
