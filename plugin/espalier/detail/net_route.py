"""All that a thread does for a net, in one kernel: each return to Python may have to wait for the GIL."""

from espalier.core.arrays import Array
from espalier.core.kernel import kernel
from espalier.detail.arrays import Problem, Sheet, Work
from espalier.detail.net_tree import connect, cost_saved
from espalier.detail.patches import draw


@kernel(allocates=False)
def route_net(
    problem: Problem, work: Work, sheet: Sheet, net: int, old: Array, markers: Array, rival: Array, least_saving: float
) -> tuple[int, int, int, int, float]:
    """Route a net, or repair its `old` trail at `markers`, and draw it if it saves enough on the pieces `rival`.

    Returns how many pieces and steps are in `work`, where its shapes start and end on the sheet, and the saving.
    The first is -1 if there is no such route.
    """
    count, saved = connect(problem, work, net, old, markers), 0.0
    if count >= 0 and len(rival):
        saved = cost_saved(problem, work, net, rival, work.pieces[:count])
    if count < 0 or saved <= least_saving:
        return -1, 0, 0, 0, saved
    first, last = draw(problem, net, work.pieces[:count], sheet)
    return count, work.state[0].tree, first, last, saved
