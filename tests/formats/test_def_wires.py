from espalier.formats.def_wires import read_wires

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
