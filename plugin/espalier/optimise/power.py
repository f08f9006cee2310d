"""The cost of the energy that cells and wires draw. Each net keeps the activity that the host's timer gave it."""

from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.optimise.state import Search
from espalier.timing.delay_calc import Lookup, look_up_arc
from espalier.timing.graph import NONE, Graph


@subroutine
def energy_at(search: Search, port: int, slew: float, load: float) -> Lookup:
    """Its `delay` is the energy of a transition at a port of the library."""
    return look_up_arc(search.energies[port], search.energy_tables, slew, load)


@subroutine
def charge_price(search: Search, net: int) -> float:
    """Of one fF on a net, but for what it does to the driver."""
    return search.runs[0].load_price + search.nets[net].energy_price * search.runs[0].energy_per_load


@subroutine
def buffer_energy(search: Search, source: int, slew: float, load: float) -> float:
    """Of the buffer whose input is this port of the library."""
    return energy_at(search, source, slew, 0.0).delay + energy_at(search, source + 1, slew, load).delay


@subroutine
def mean_slew(graph: Graph, analysis: int, pin: int) -> float:
    """Of both edges."""
    return (graph.times[analysis, pin, 0].slew + graph.times[analysis, pin, 1].slew) / 2


@subroutine
def input_slew(graph: Graph, analysis: int, index: int) -> tuple[float, int]:
    """The mean over the inputs of an instance that lead to an output, and how many those are."""
    instance, total, count = graph.instances[index], 0.0, 0
    for pin in range(instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins):
        port = graph.ports[graph.pins[pin].port]
        if port.feeds and not port.is_output and graph.pins[pin].net != NONE:
            total, count = total + mean_slew(graph, analysis, pin), count + 1
    return total / max(count, 1), count


@subroutine
def pin_energy(graph: Graph, search: Search, analysis: int, pin: int, port: int, slew: float) -> Lookup:
    """If the pin were this port of the library. `slew` is the instance's `input_slew`."""
    if graph.ports[port].is_output:
        return energy_at(search, port, slew, graph.times[analysis, pin, 0].load)
    return energy_at(search, port, mean_slew(graph, analysis, pin), 0.0)


@kernel(allocates=False)
def dynamic_cost(graph: Graph, search: Search, analysis: int) -> float:
    """The energy of all cells and nets, each at its net's price."""
    cost = 0.0
    for index in range(len(graph.instances)):
        instance = graph.instances[index]
        if instance.cell == NONE:
            continue
        slew = input_slew(graph, analysis, index)[0]
        for pin in range(instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins):
            row = graph.pins[pin]
            if row.net == NONE:
                continue
            energy = pin_energy(graph, search, analysis, pin, row.port, slew).delay
            if graph.ports[row.port].is_output:
                energy += search.runs[0].energy_per_load * graph.times[analysis, pin, 0].load
            cost += search.nets[row.net].energy_price * energy
    return cost
