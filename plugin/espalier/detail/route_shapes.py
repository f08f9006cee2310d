"""The kernels that find the weak shapes of a route: line ends, corners, bare vias, and steps of wire and of jog."""

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import Piece
from espalier.model.litho_table import CORNER, JOG, JOG_END, LINE_END, VIA, WIRE

_NOTHING = -1


class Metal:
    is_horizontal: int
    step: int


@kernel(allocates=False)
def most_weak_grids(metals: Array, pieces: Array) -> int:
    count = 3 * len(pieces)
    for piece in pieces:
        if metals[piece.metal].step:
            count += (piece.x1 - piece.x0 + piece.y1 - piece.y0) // metals[piece.metal].step
    return count


@kernel(allocates=False)
def list_weak_grids(metals: Array, pieces: Array, offsets: Ints, grids: Array) -> int:
    """Fill `grids` with those of each net's pieces, a net's points first. Returns how many there are."""
    count = 0
    for net in range(len(offsets) - 1):
        own = pieces[offsets[net] : offsets[net + 1]]
        for end in range(2 * len(own)):
            metal, x, y = _end(own[end >> 1], end & 1)
            if metals[metal].step:
                shape = _point_shape(own, end, metals[metal].is_horizontal)
                if shape != _NOTHING:
                    count = _put(metals, grids, count, (net, metal, shape, x, y))
        for piece in own:
            metal, step = piece.metal, metals[piece.metal].step
            if step:
                shape = WIRE if (piece.y0 == piece.y1) == metals[metal].is_horizontal else JOG
                for x in range(piece.x0 + -piece.x0 % step, piece.x1, step):
                    count = _put(metals, grids, count, (net, metal, shape, x, piece.y0))
                for y in range(piece.y0 + -piece.y0 % step, piece.y1, step):
                    count = _put(metals, grids, count, (net, metal, shape, piece.x0, y))
    return count


@subroutine
def _put(metals: Array, grids: Array, count: int, found: tuple[int, int, int, int, int]) -> int:
    net, metal, shape, x, y = found
    grid, is_horizontal = grids[count], metals[metal].is_horizontal
    grid[0], grid[1], grid[2] = net, metal, shape
    grid[4 - is_horizontal], grid[3 + is_horizontal] = x, y
    return count + 1


@subroutine
def _end(piece: Piece, is_last: int) -> tuple[int, int, int]:
    """The metal and the place of one end of a piece. A via's last is on the metal above."""
    metal = piece.metal + is_last * (piece.via >= 0)
    return (metal, piece.x1, piece.y1) if is_last else (metal, piece.x0, piece.y0)


@subroutine
def _point_shape(pieces: Array, end: int, is_horizontal: int) -> int:
    """What the wires that leave an end make of it. An end that an earlier one shares is nothing."""
    metal, x, y = _end(pieces[end >> 1], end & 1)
    for earlier in range(end):
        if _end(pieces[earlier >> 1], earlier & 1) == (metal, x, y):
            return _NOTHING
    left = right = down = up = False
    for piece in pieces:
        if piece.metal == metal and piece.x0 <= x <= piece.x1 and piece.y0 <= y <= piece.y1:
            left, right = left | (piece.x0 < x), right | (piece.x1 > x)
            down, up = down | (piece.y0 < y), up | (piece.y1 > y)
    along, across = (left + right, down + up) if is_horizontal else (down + up, left + right)
    if across:
        return CORNER if along else JOG_END
    return VIA if along == 0 else LINE_END if along == 1 else _NOTHING
