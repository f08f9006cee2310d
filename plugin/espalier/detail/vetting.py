"""Whether a via fits on a pin, among the shapes of its own cell."""

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import FAULT, PATCH, Shape, Sheet
from espalier.detail.patches import mend
from espalier.detail.store import TOO_CLOSE, clash, gaps, place

INSIDE, STANDS_OUT, PATCHED, ILLEGAL = range(4)
ROOM = 16  # for a pad and its patches


@kernel(allocates=False)
def vet(rules: Array, templates: Array, sheet: Sheet, others: Array, points: Ints, fits: Ints) -> None:
    """How each via fits. The sheet has the pin's shapes, and ROOM after them."""
    own, count = sheet.shapes, len(sheet.shapes) - ROOM
    for number in range(len(points)):
        _, x, y, via, on_pin, _ = points[number]
        fit, pad = INSIDE, own[count]
        for part in range(3 if via >= 0 else 0):
            place(pad, templates[via + part], x, y, x, y)
            if part != on_pin:
                fit = max(fit, ILLEGAL if _worst_clash(rules, pad, others) == TOO_CLOSE else INSIDE)
            elif not _is_inside(pad, own[:count]):
                fit = max(fit, STANDS_OUT)
                for shape in own[count : mend(rules, sheet, count, count + 1)]:
                    if shape.traits & FAULT or _worst_clash(rules, shape, others):
                        fit = ILLEGAL
                    elif shape.traits & PATCH:
                        fit = max(fit, PATCHED)
        fits[number] = fit


@subroutine
def _worst_clash(rules: Array, shape: Shape, others: Array) -> int:
    worst = 0
    for other in others:
        if other.layer == shape.layer and max(gaps(shape, other)) < max(shape.reach, other.reach):
            worst = max(worst, clash(rules[shape.layer], shape, other))
    return worst


@subroutine
def _is_inside(pad: Shape, shapes: Array) -> bool:
    for shape in shapes:  # noqa: SIM110, since Numba has no generator expressions
        if shape.layer == pad.layer and gaps(pad, shape) == (pad.x0 - pad.x1, pad.y0 - pad.y1):
            return True
    return False
