"""Verilog text to Pyverilog's syntax tree, with no outside preprocessor and no files left behind."""

import functools
import gc
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

from espalier.core.errors import InputError
from espalier.core.files import read_text

# Escaped names, strings and comments come first, so that nothing inside them is taken for what follows.
_NOT_FOR_THE_PARSER = re.compile(
    r'(?P<keep>\\\S+|"(?:\\.|[^"\\\n])*")|//[^\n]*|/\*.*?\*/'
    r'|\(\*(?!\))(?:"(?:\\.|[^"\\\n])*"|[^"])*?\*\)|`(?P<directive>\w+)[^\n]*',
    re.DOTALL,
)
_HARMLESS_DIRECTIVES = {"timescale", "default_nettype", "celldefine", "endcelldefine", "resetall"}


def parse_modules(path: Path) -> dict[str, Any]:
    """The `ModuleDef` of each module of a file, gzipped or not, by name."""
    from pyverilog.vparser.parser import ParseError

    text, parser = _without_extras(_text_of(path), path), _parser()
    parser.lexer.reset_lineno()
    collects = gc.isenabled()
    gc.disable()  # the tree holds no garbage, and searching it for some takes as long as parsing
    try:
        modules = parser.parse(text).description.definitions
    except ParseError as error:
        reason = str(error).removeprefix("None:").strip().replace("line:", "line ")
        raise InputError(f"{path} is not a whole Verilog netlist ({reason}).", 350) from None
    finally:
        if collects:
            gc.enable()
    by_name = {plain(module.name): module for module in modules}
    if len(by_name) < len(modules):
        raise InputError(f"{path} defines a module twice. Give a netlist that holds one design.", 350)
    return by_name


def plain(name: str) -> str:
    """A name without its escape: `\\clk` and `clk` are one name."""
    return name.removeprefix("\\")


def _text_of(path: Path) -> str:
    try:
        return read_text(path).replace("\f", "\n")
    except OSError as error:
        raise InputError(f"Cannot read the netlist {path}: {error.strerror}.", 351) from None


def _without_extras(text: str, path: Path) -> str:
    """Blank out comments, attributes and directives, and keep the line numbers."""

    def blank(match: re.Match[str]) -> str:
        if match["directive"] and match["directive"] not in _HARMLESS_DIRECTIVES:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(
                f"{path}, line {line}: `{match['directive']} needs a preprocessor. Run `iverilog -E` first.", 352
            )
        return match["keep"] or " " + "\n" * match[0].count("\n")

    return _NOT_FOR_THE_PARSER.sub(blank, text)


@functools.cache
def _parser() -> Any:
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pyverilog's source has escapes that newer Pythons complain of
        from pyverilog.vparser.parser import VerilogParser

        parser = VerilogParser(outputdir=folder, debug=False)
    for rule in parser.parser.productions:
        if rule.str == "items -> items item":
            rule.callable = _append_item
    return parser


def _append_item(symbols: Any) -> None:
    """Pyverilog copies a module's items to add each one, which is quadratic in the size of a flat netlist."""
    symbols[0] = symbols[1] if isinstance(symbols[1], list) else list(symbols[1])
    symbols[0].append(symbols[2])
