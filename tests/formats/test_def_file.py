import numpy as np

from espalier.formats.def_file import Def, read_wires

LEF = b"VIA V12 DEFAULT\n LAYER M1 ;\n LAYER V1 ;\n LAYER M2 ;\nEND V12\n"
DEF = rb"""UNITS DISTANCE MICRONS 1000 ;
VIAS 1 ;
    - wide + VIARULE rule + LAYERS M2 V2 M3 ;
END VIAS
SPECIALNETS 1 ;
    - VDD + ROUTED M1 100 ( 0 0 ) ( 900 * ) ;
END SPECIALNETS
NETS 2 ;
    - open ( 1 2 ) ( 3 4 ) + USE SIGNAL ;
    - a\[0\] ( PIN a ) ( u A ) + USE SIGNAL
      + ROUTED M1 ( 10 -20 0 ) V12 ( * 50 ) wide MASK 2 ( 70 * )
      NEW M2 TAPER ( 5 5 ) RECT ( -1 -1 1 1 ) ( * 9 ) VIRTUAL ( 30 30 ) ( * 40 ) ;
END NETS
"""


def test_wires_follow_vias_and_take_the_databases_units():
    wires = read_wires({"a.lef": LEF, "design.def": DEF}, ["open", r"a\[0\]", "VDD"], ["M1", "M2", "M3"], 2000)
    assert wires.nets.tolist() == [1, 1, 1, 1]
    assert wires.layers[:, 0].tolist() == [1, 2, 1, 1]
    expected = [[20, -40, 20, 100], [20, 100, 140, 100], [10, 10, 10, 18], [60, 60, 60, 80]]
    assert wires.ends.reshape(-1, 4).tolist() == expected


def test_shapes_have_the_width_of_their_layer_unless_they_state_one():
    pads = {"V12": [[0, -1, -1, 1, 1], [1, -2, -2, 2, 2]], "wide": [[1, -3, -3, 3, 3], [2, -4, -4, 4, 4]]}
    shapes = Def(DEF.decode(), 1000).wire_shapes(["M1", "M2", "M3"], np.array([2, 4, 6]), lambda v: np.array(pads[v]))
    wires = [[0, 0, -50, 900, 50], [1, 8, -20, 12, 50], [2, 10, 47, 70, 53], [1, 3, 5, 7, 9], [1, 28, 30, 32, 40]]
    vias = [[0, 9, -21, 11, -19], [1, 8, -22, 12, -18], [1, 7, 47, 13, 53], [2, 6, 46, 14, 54]]
    assert sorted(shapes.tolist()) == sorted(wires + vias)
