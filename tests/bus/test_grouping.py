"""Which nets make a bus."""

import numpy as np
import pytest

from espalier.bus.grouping import Terminals, found_groups, named_groups
from espalier.core.errors import InputError
from espalier.core.ragged import offsets_of
from espalier.model.nets import Nets, Pins

NETLIST = {  # a pin that starts with "cell" is on a standard cell
    **{f"data\\[{i}\\]": [f"ram/Q[{i}]", f"cell{i}/A"] for i in range(4)},
    **{f"net{i}": [f"cell{i}/Y", f"ram/D[{i}]", f"rom/D[{i}]"] for i in range(3)},
    **{f"out[{i}]": [f"cell{i + 4}/Y", f"out[{i}]"] for i in range(3)},
    **{f"n_{name}": [f"ram/{name}", f"rom/{name}"] for name in ("ready", "valid", "last")},
    "data0": ["cell8/Y", "cell9/A"],
    "data1": ["cell9/Y", "cell8/A"],
    "tied": ["cell7/Y", *(f"ram/MASK[{i}]" for i in range(8))],
    **{f"clk[{i}]": [f"clk[{i}]", f"ram/CK[{i}]"] for i in range(4)},
}


def groups(find, **given):
    names, pins = np.array(list(NETLIST), object), [pin for pins in NETLIST.values() for pin in pins]
    offsets, clock = offsets_of([len(pins) for pins in NETLIST.values()]), np.array(["clk" in name for name in names])
    nets = Nets(offsets, Pins(*[np.zeros(len(pins))] * 6), names, *[np.zeros(len(names))] * 3, clock, clock)
    terminals = Terminals(np.array(pins, object), np.array([not pin.startswith("cell") for pin in pins]))
    return {name: list(names[bits]) for name, bits in find(nets=nets, terminals=terminals, **given).items()}


DATA, WRITTEN, OUT, CONTROL = (list(NETLIST)[slice(*span)] for span in ((0, 4), (4, 7), (7, 10), (10, 13)))


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        (["data[*]"], {"data[*]": DATA}),
        (["data\\[?\\]"], {"data[*]": DATA}),
        (["ram/D[*]"], {"ram/D[*]": WRITTEN}),
        (["*[*]"], {"data[*]": DATA, "out[*]": OUT}),
        (["n_*"], {"n_*": CONTROL}),
        ([*OUT, "data0", "data1"], {"out[*]": OUT, "data*": ["data0", "data1"]}),
        (["ram/D[*]", "rom/D[*]"], {"ram/D[*]": WRITTEN}),
    ],
)
def test_patterns_name_nets_or_pins_and_brackets_are_text(patterns, expected):
    assert groups(named_groups, patterns=patterns) == expected


@pytest.mark.parametrize("pattern", ["addr[*]", "clk[*]", "data[0-3]", "cell0/*", "data(*"])
def test_a_pattern_that_matches_nothing_is_named(pattern):
    with pytest.raises(InputError) as caught:
        groups(named_groups, patterns=["data[*]", pattern])
    assert pattern in str(caught.value)


def test_buses_are_found_at_indexed_pins_and_between_macros():
    assert groups(found_groups, least=3) == {"data[*]": DATA, "out[*]": OUT, "ram/D[*]": WRITTEN, "ram to rom": CONTROL}
    assert groups(found_groups, least=4) == {"data[*]": DATA}
