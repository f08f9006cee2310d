"""The keys of a job file, each of which is also a flag, and how their values become a job."""

import difflib
import glob
import os
import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, NamedTuple

from espalier.core.errors import InputError
from espalier.tools.job import ONLY_CORNER, OPTION_VARIABLES, STAGES, STEPS, Design, Settings


class Key(NamedTuple):
    kind: Literal["file", "files", "corners", "steps", "options", "stage", "flag"]
    help: str


KEYS = {
    "lef": Key("files", "technology LEF, then cell and macro LEFs; not needed with an ODB"),
    "liberty": Key("files", "Liberty files; with corners, those that all corners share"),
    "corners": Key("corners", "Liberty files by corner; power is measured at the first"),
    "signoff_corners": Key(
        "corners", "Liberty files by corner, which the flow does not see; the result is timed at each"
    ),
    "def": Key("file", "the placed design, as DEF"),
    "odb": Key("file", "the placed design, as an OpenROAD database"),
    "hierarchical": Key("flag", "keep the hierarchy of the ODB"),
    "sdc": Key("file", "the constraints"),
    "setup": Key("files", "Tcl scripts to run on the loaded design: layer RC, routing layers, dont-use cells"),
    "rcx_rules": Key("file", "OpenRCX rules; with none, final timing is estimated from the global routes"),
    "steps": Key(
        "steps",
        "what Espalier does: any of cts, repair, buses, route, steiner, layers, detail or none "
        "(default: cts,repair,route,detail)",
    ),
    "cts_args": Key("options", "options for Espalier's clock tree"),
    "route_args": Key("options", "options for Espalier's routes"),
    "espalier_repair_args": Key("options", "options for Espalier's timing repair"),
    "espalier_detail_args": Key("options", "options for Espalier's detailed router"),
    "stock_cts_args": Key("options", "options of the flow's clock_tree_synthesis call, whoever answers it"),
    "stock_route_args": Key("options", "options of the flow's global_route call, whoever answers it"),
    "repair_args": Key("options", "options of repair_timing, whoever answers it (default: -repair_tns 100)"),
    "detail_args": Key("options", "options of detailed_route, whoever answers it"),
    "stop_after": Key("stage", "the last stage: cts, route or detail (default: detail)"),
}
VARIABLES = {"steps": "ESPALIER_STEPS", **OPTION_VARIABLES}
_SYNONYMS = {"lib": "liberty", "libs": "liberty", "lefs": "lef", "corner": "corners"}
_SYNONYMS |= dict.fromkeys(("signoff_corner", "sign_off_corner", "sign_off_corners"), "signoff_corners")


def checked(values: Mapping[str, Any], folder: Path, where: str) -> dict[str, Any]:
    """`values` under their proper keys and in their proper types, with paths made absolute from `folder`."""
    result: dict[str, Any] = {}
    for written, value in values.items():
        name = re.sub(r"[\s-]+", "_", written.strip().lower())
        name = _SYNONYMS.get(name, name)
        if name not in KEYS:
            close = difflib.get_close_matches(name, KEYS, n=1)
            advice = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(KEYS)}."
            raise InputError(f"{where}: there is no key {written!r}. {advice}", 301)
        if name in result:
            raise InputError(f"{where}: {name} is given twice. Keep one.", 301)
        if value == "" and KEYS[name].kind in ("corners", "steps", "stage", "flag"):
            continue
        try:
            result[name] = _value(KEYS[name].kind, value, folder)
        except ValueError as error:
            raise InputError(f"{where}: {name}: {error}", 302) from None
    if result.get("def") and result.get("odb"):
        raise InputError(f"{where}: there is both a DEF and an ODB. Give one.", 302)
    return result


def from_environment() -> dict[str, Any]:
    """The values that the hook's variables give, which a file or a flag overrides."""
    values: dict[str, Any] = {}
    for name, variable in VARIABLES.items():
        if text := os.environ.get(variable, "").strip():
            values |= checked({name: text}, Path(), variable)
    return values


def make_job(*layers: Mapping[str, Any]) -> tuple[Design, Settings]:
    """The job that checked values describe. A later layer overrides an earlier one."""
    values: dict[str, Any] = {}
    for layer in layers:
        if layer.get("def") or layer.get("odb"):
            values |= {"def": None, "odb": None}
        values |= layer
    present = {
        "the placed design (def or odb)": values.get("def") or values.get("odb"),
        "LEF files (lef)": values.get("lef") or not values.get("def"),
        "Liberty files (liberty)": values.get("liberty") or values.get("corners"),
        "constraints (sdc)": values.get("sdc"),
    }
    if missing := [what for what, value in present.items() if not value]:
        raise InputError(f"Missing: {', '.join(missing)}. Give each as a flag, or as a key of a TOML file.", 303)
    for name in values.get("signoff_corners", ()):
        if name in (values.get("corners") or [ONLY_CORNER]):
            raise InputError(f"{name} names both a corner of the flow and a sign-off corner. Rename the latter.", 612)
    values |= {"placed": values["def"] or values["odb"], "is_odb": bool(values["odb"])}
    design, settings = (
        {f.name: values[f.name] for f in fields(kind) if f.name in values} for kind in (Design, Settings)
    )
    return Design(**design), Settings(**settings)


def _value(kind: str, value: Any, folder: Path) -> Any:
    if kind == "flag":
        if str(value).lower() not in ("true", "false"):
            raise ValueError(f"give true or false, not {value!r}.")
        return str(value).lower() == "true"
    if kind == "corners":
        if not isinstance(value, Mapping) or not all(value.values()):
            raise ValueError('give each corner its Liberty files, as in corners = { slow = ["slow.lib"] }.')
        return {name: _value("files", files, folder) for name, files in value.items()}
    words = _words(value)
    if kind == "options":
        return " ".join(words).replace("\xa0", " ")  # copied from a web page; Tcl would not split there
    if kind == "steps":
        return _steps(re.findall(r"[^\s,;]+", " ".join(words).lower()))
    if kind == "stage":
        if (stage := " ".join(words).lower()) not in STAGES:
            raise ValueError(f"give one of {', '.join(STAGES)}, not {value!r}.")
        return stage
    files = tuple(dict.fromkeys(path for word in words for path in _files(word, folder)))
    if kind == "files":
        return files
    if len(files) > 1:
        raise ValueError(f"give one file, not {len(files)}.")
    return files[0] if files else None


def _words(value: Any) -> list[str]:
    words = value if isinstance(value, list | tuple) else [value]
    for word in words:
        if not isinstance(word, str | Path):
            raise ValueError(f"give text in quotes, or a list of such, not {word!r}.")
    return [text for word in words if (text := str(word).strip())]


def _steps(steps: list[str]) -> tuple[str, ...]:
    if steps == ["none"]:
        return ()
    if not steps or set(steps) - set(STEPS):
        raise ValueError(f"give any of {', '.join(STEPS)}, or none alone, not {','.join(steps)!r}.")
    return tuple(step for step in STEPS if step in steps)


def _files(word: str, folder: Path) -> list[Path]:
    """The file that a word names as it stands, or else once variables, backslashes and wildcards are resolved."""
    expanded = os.path.expandvars(os.path.expanduser(word)).replace("\\", "/")  # noqa: PTH111
    matches = (folder / match for match in sorted(glob.glob(expanded, root_dir=folder)))  # noqa: PTH207
    exact = [path for path in (folder / word, folder / expanded) if path.exists()]
    paths = [path.absolute() for path in exact[:1] or matches]
    if not paths:
        raise ValueError(f"there is no file {folder / expanded}.")
    for path in paths:
        if not path.is_file():
            raise ValueError(f"{path} is not a file. Name the files in a folder with a pattern, such as lib/*.lib.")
        if not os.access(path, os.R_OK):
            raise ValueError(f"{path} may not be read. Check its permissions.")
    return paths
