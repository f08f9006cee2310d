"""An option is declared once, and feeds Tcl, Python, the command line and the docs."""

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Option:
    """One setting of a step: `-name` in Tcl, `name=` in Python."""

    name: str
    kind: Literal["flag", "int", "float", "text", "names", "path"]
    help: str
    default: Any = None
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    unit: str = ""
