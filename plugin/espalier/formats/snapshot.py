"""The result file: a snapshot as a ZIP archive of JSON, plain NumPy arrays, LEF and DEF. Loading it runs no code."""

import dataclasses
import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from espalier.core.arrays import Array
from espalier.core.errors import InputError
from espalier.core.files import check_format, write_file
from espalier.model.buses import Bus
from espalier.model.snapshot import ClockNodes, Congestion, Endpoints, NetTable, Role, Segments, Snapshot

SUFFIX = ".espalier"
VERSION = 1

_FORMAT = "espalier-result"
_INDEX = "result.json"
_PARTS = {"nets": NetTable, "clock": ClockNodes, "routes": Segments, "congestion": Congestion, "endpoints": Endpoints}
_LAYOUT_FILE = re.compile(r"\w+\.(lef|def)")  # these are unpacked for KLayout, so a name must not be a path


def write_snapshot(snapshot: Snapshot, path: str | os.PathLike[str]) -> None:
    """Store a snapshot. The same snapshot gives the same bytes, and a failure leaves any earlier file as it was."""
    try:
        write_file(Path(path), snapshot_bytes(snapshot))
    except OSError as error:
        raise write_failure(path, error) from error


def snapshot_bytes(snapshot: Snapshot) -> bytes:
    """The content of a result file."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in _members(snapshot):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=3)
    return packed.getvalue()


def write_failure(path: str | os.PathLike[str], error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Name a file in a writable folder.", 340)


def read_snapshot(path: str | os.PathLike[str]) -> Snapshot:
    """Load a result file, or raise `InputError` if it is not one, is damaged or is of a newer version."""
    try:
        with zipfile.ZipFile(path) as archive:
            index = json.loads(archive.read(_INDEX))
            if index["format"] != _FORMAT:
                raise ValueError(f"its format is {index['format']}")
            check_format(path, index["version"], VERSION, 341)
            return _checked(_snapshot(archive, index))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", 342) from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"{path} is not an Espalier result, or is damaged ({error}). Write one with espalier::write_result.", 343
        ) from error


def _members(snapshot: Snapshot) -> Iterator[tuple[str, bytes]]:
    index: dict[str, Any] = {
        "format": _FORMAT,
        "version": VERSION,
        "design": snapshot.design,
        "units": snapshot.units,
        "die": snapshot.die.tolist(),
        "layers": snapshot.layers,
        "horizontal": snapshot.horizontal.tolist(),
        "layout": list(snapshot.layout),
        "buses": [dataclasses.astuple(bus) for bus in snapshot.buses],
    }
    yield _INDEX, json.dumps(index, indent=1).encode()
    for part in _PARTS:
        for name, value in vars(getattr(snapshot, part)).items():
            if isinstance(value, tuple):
                yield f"{part}/{name}.json", json.dumps(value).encode()
            else:
                np.save(array := io.BytesIO(), np.ascontiguousarray(value), allow_pickle=False)
                yield f"{part}/{name}.npy", array.getvalue()
    for name, content in snapshot.layout.items():
        yield f"layout/{name}", content


def _snapshot(archive: zipfile.ZipFile, index: dict[str, Any]) -> Snapshot:
    def column(part: str, field: dataclasses.Field[Any]) -> tuple[str, ...] | Array:
        if field.type == tuple[str, ...]:
            return tuple(map(str, json.loads(archive.read(f"{part}/{field.name}.json"))))
        return np.load(io.BytesIO(archive.read(f"{part}/{field.name}.npy")), allow_pickle=False)

    parts = {part: kind(*(column(part, field) for field in dataclasses.fields(kind))) for part, kind in _PARTS.items()}
    return Snapshot(
        design=str(index["design"]),
        units=int(index["units"]),
        die=np.array(index["die"], np.int64),
        layers=tuple(map(str, index["layers"])),
        horizontal=np.array(index["horizontal"], bool),
        layout={name: archive.read(f"layout/{name}") for name in index["layout"]},
        buses=tuple(Bus(str(name), str(by), tuple(map(str, bits))) for name, by, bits in index["buses"]),
        **parts,
    )


def _checked(snapshot: Snapshot) -> Snapshot:
    """Refuse parts that do not fit together, so that no user of a snapshot has to check."""

    def within(values: Array, low: int, high: Array | int) -> bool:
        return values.dtype.kind == "i" and bool(((low <= values) & (values < high)).all())

    def of_one_length(part: object) -> bool:
        return len({len(column) for column in vars(part).values()}) == 1

    nets, clock, routes, grid = snapshot.nets, snapshot.clock, snapshot.routes, snapshot.congestion
    net_count, layer_count = len(nets.names), len(snapshot.layers)
    sound = {
        "header": snapshot.units > 0 and snapshot.die.shape == (4,) and snapshot.horizontal.shape == (layer_count,),
        "layout": all(map(_LAYOUT_FILE.fullmatch, snapshot.layout)),
        "nets": len(nets.slacks) == net_count == len(nets.pin_starts) - 1
        and nets.pins.shape[1:] == (2,)
        and within(nets.pin_starts, 0, len(nets.pins) + 1),
        "clock": of_one_length(clock)
        and (clock.points.shape[1:], clock.boxes.shape[1:]) == ((2,), (4,))
        and within(clock.parents, -1, np.arange(len(clock.parents)))
        and within(clock.nets, -1, net_count)
        and within(clock.roles, 0, len(Role)),
        "routes": of_one_length(routes)
        and (routes.ends.shape[1:], routes.layers.shape[1:]) == ((2, 2), (2,))
        and within(routes.nets, 0, net_count)
        and within(routes.layers, 0, layer_count),
        "congestion": grid.capacity.shape == grid.usage.shape == (layer_count, len(grid.xs) - 1, len(grid.ys) - 1),
        "endpoints": of_one_length(snapshot.endpoints),
    }
    if faulty := [part for part, is_sound in sound.items() if not is_sound]:
        raise ValueError(f"inconsistent {' and '.join(faulty)}")
    return snapshot
