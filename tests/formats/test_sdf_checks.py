from espalier.formats.sdf_checks import read_hold_times

SDF = rb"""(DELAYFILE
 (TIMESCALE 1ns)
 (CELL
  (CELLTYPE "SDFF")
  (INSTANCE r\[0\])
  (TIMINGCHECK
    (HOLD (COND SE == 1'b0 && (RN) (negedge D)) (COND SE == 1'b0 && (RN) (posedge CK)) (-0.002::0.003))
    (SETUP (posedge D) (posedge CK) (0.020::0.020))
    (HOLD (COND SE == 1'b1 SI) (COND SE == 1'b1 (negedge CK)) (0.004::0.004))
    (REMOVAL (posedge RN) (posedge CK) (0.050::0.050))
  )
 )
)
"""


def test_checks_are_read_with_conditions_and_with_no_edge():
    found = read_hold_times(SDF)
    assert [pin.removeprefix(r"r\[0\]/") for pin in found.pins] == ["D", "SI", "SI", "RN"]
    assert set(found.clock_pins) == {r"r\[0\]/CK"}
    assert found.data_falls.tolist() == [True, False, True, False]
    assert found.clock_falls.tolist() == [False, True, True, False]
    assert found.is_removal.tolist() == [False, False, False, True]
    assert found.times.tolist() == [3, 4, 4, 50]
