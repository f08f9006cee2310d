"""Routes to and from OpenROAD, in its segment format: a net's name, then `x y layer x y layer` lines in brackets."""

import base64
import zlib

import numpy as np

from espalier.core.arrays import Array, Bools
from espalier.core.ragged import offsets_of
from espalier.host.db.route_controls import declining
from espalier.host.link.connection import Host
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes

_DIGESTS = "::espalier::host::route_digests"
_NETS_AT_ONCE = 50_000


def parse_segments(content: bytes, grid: Grid, nets: Nets) -> Routes:
    """The routes of `nets`. Those of any other net are dropped, and so are segments of no length."""
    numbers = {name: number for number, name in enumerate(nets.names)}
    layer_numbers = {name: number for number, name in enumerate(grid.layers.names)}
    blocks, parts = _blocks(content), []
    for first in range(0, len(blocks), _NETS_AT_ONCE):
        owners, counts, words = [], [], []
        for block in blocks[first : first + _NETS_AT_ONCE]:
            name, _, *fields = block.decode().split()
            if name in numbers:
                owners.append(numbers[name])
                counts.append(len(fields) // 6)
                words += fields
        points = np.column_stack([np.array(list(map(int, words[axis::3])), np.int64) for axis in (0, 1)])
        cells = np.sort(grid.cell_at(points).reshape(-1, 2), axis=1).astype(np.int32)
        layers = np.sort(np.array([layer_numbers[name] for name in words[2::3]], np.int8).reshape(-1, 2), axis=1)
        real = (cells[:, 0] != cells[:, 1]) | (layers[:, 0] != layers[:, 1])
        parts.append(Routes(np.repeat(np.array(owners, np.int32), counts)[real], cells[real], layers[real]))
    return Routes.join(parts)


def write_routes(host: Host, grid: Grid, nets: Nets, routes: Routes, *, allow_congestion: bool) -> None:
    """Make these the design's only routes, with their guides."""
    content = format_segments(grid, nets, routes)
    with declining("these routes"):
        host.feed(content, "espalier::host::route_import", allow_congestion)
    host.on_commit("set", _DIGESTS, base64.b64encode(_digests(_blocks(content)).tobytes()).decode())


def format_segments(grid: Grid, nets: Nets, routes: Routes) -> bytes:
    places = [f"{x} {y}" for x, y in grid.centre_of(np.arange(grid.cell_count)).tolist()]
    layers, offsets, chunks = grid.layers.names, offsets_of(np.bincount(routes.nets, minlength=len(nets))), []
    for first in range(0, len(nets), _NETS_AT_ONCE):
        bounds = offsets[first : first + _NETS_AT_ONCE + 1]
        columns = (*routes.cells[bounds[0] : bounds[-1]].T.tolist(), *routes.layers[bounds[0] : bounds[-1]].T.tolist())
        lines = [f"{places[a]} {layers[k]} {places[b]} {layers[m]}\n" for a, b, k, m in zip(*columns, strict=True)]
        starts = (bounds - bounds[0]).tolist()
        text = (
            f"{name}\n(\n{''.join(lines[start:end])})\n"
            for name, start, end in zip(nets.names[first:], starts, starts[1:], strict=False)
            if end > start
        )
        chunks.append("".join(text).encode())
    return b"".join(chunks)


def write_busy_cells(host: Host, grid: Grid, busy: Bools) -> None:
    """Store with the design where the detailed router should get wider guides."""
    digits = (busy.astype(np.uint8) + ord("0")).tobytes().decode()
    host.on_commit("espalier::guides::remember", int(grid.xs[0]), int(grid.ys[0]), grid.tile[0], grid.columns, digits)


def foreign_nets(host: Host, content: bytes) -> set[str]:
    """The nets in `content` whose routes are not the ones that `write_routes` last wrote."""
    blocks = _blocks(content)
    ours = np.isin(_digests(blocks), np.frombuffer(base64.b64decode(host.call("set", _DIGESTS)), np.uint32))
    return {blocks[place].split(maxsplit=1)[0].decode() for place in np.flatnonzero(~ours)}


def net_names(content: bytes) -> set[str]:
    return {block.split(maxsplit=1)[0].decode() for block in _blocks(content)}


def read_segments(host: Host) -> bytes:
    """Ask `has_routes` first, which brings OpenROAD's router up to date with any edits."""
    return host.dump("grt::write_segments")


def is_congestion_allowed(host: Host) -> bool:
    """Whether the last global routing was given -allow_congestion."""
    return host.call("string", "is", "true", host.call("set", "::espalier::host::route_congestion_allowed")) == "1"


def read_guides(host: Host) -> str:
    return host.dump("write_guides").decode()


def estimate_parasitics(host: Host) -> None:
    """Have the timer see the routes as they are now."""
    host.call("estimate_parasitics", "-global_routing")


def _blocks(content: bytes) -> list[bytes]:
    return content.split(b"\n)\n")[:-1]


def _digests(blocks: list[bytes]) -> Array:
    return np.array(list(map(zlib.crc32, blocks)), np.uint32)
