"""The Tcl, flow and example files that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def resource(path: str) -> Path:
    """A file under tcl/, flows/ or examples/, inside an installed package or at the top of a checkout."""
    in_checkout = _PACKAGE.parent.name == "plugin" and not (_PACKAGE / "tcl").is_dir()
    return (_PACKAGE.parents[1] if in_checkout else _PACKAGE) / path
