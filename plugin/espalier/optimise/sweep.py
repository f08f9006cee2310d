"""Visit the instances in order of level, timing each afresh, and stop at each move that lowers the Lagrangian."""

import math

from espalier.core.arrays import Ints
from espalier.core.heap import Heap
from espalier.core.kernel import kernel
from espalier.optimise.buffering import best_buffer, best_removal, best_rewiring
from espalier.optimise.prices import pin_slack
from espalier.optimise.sizing import best_place, best_size, best_swap
from espalier.optimise.state import BUFFER, KINDS, PLACE, REMOVE, RESIZE, REWIRE, SWAP, Search
from espalier.timing.graph import NONE, Graph
from espalier.timing.propagation import time_instance


@kernel(allocates=False)
def next_move(graph: Graph, search: Search, order: Ints, first: int, no_queue: Heap) -> int:
    """The first position from `first` on that has a move, or NONE. Each instance has one for each kind of move."""
    run, move = search.runs[0], search.moves[0]
    for position in range(first, KINDS * len(order)):
        index, kind = order[position // KINDS], position % KINDS
        instance, rights = graph.instances[index], search.rights[index]
        if instance.cell == NONE:
            continue
        if instance.is_stale:
            time_instance(graph, index, no_queue)
        if rights.is_quiet or not run.kinds >> kind & 1:
            continue
        move.is_found, move.gain = False, run.least_gain
        if kind == REMOVE and rights.may_remove:
            best_removal(graph, search, index)
        elif kind == REWIRE:
            best_rewiring(graph, search, index)
        elif kind == SWAP and rights.may_swap:
            best_swap(graph, search, index)
        elif kind == RESIZE and rights.may_resize:
            best_size(graph, search, index)
        elif kind == PLACE and rights.may_move:
            best_place(graph, search, index)
        elif kind == BUFFER:
            for pin in range(instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins):
                if graph.ports[graph.pins[pin].port].is_output and pin_slack(graph, run.analysis, pin) < math.inf:
                    best_buffer(graph, search, pin)
        if move.is_found:
            return position
    return NONE
