# Opens a mixed-signal design that is ready for macro placement: the example chip's logic in a larger core, with two
# converters that feed it, a PLL, a voltage reference, and four RAMs that record its outputs. Nothing is placed.
apply {{folder} {
  set chip $folder/../chip
  foreach lef [list $chip/tech.lef $chip/cells.lef $folder/analog.lef] { read_lef $lef }
  read_liberty $chip/typical.lib
  read_def $chip/placed.def
  set block [ord::get_db_block]
  foreach inst [$block getInsts] { $inst setPlacementStatus NONE }
  foreach port [$block getBTerms] { foreach pin [$port getBPins] { odb::dbBPin_destroy $pin } }
  foreach supply {VDD VSS} {
    foreach wire [[$block findNet $supply] getSWires] { odb::dbSWire_destroy $wire }
  }

  # Each macro, its master, and the port whose net each pin joins. An output takes the place of its port.
  foreach {name master pins} {
    adc0 ADC {Q0 a[0] Q1 a[1] Q2 a[2] Q3 a[3]}
    adc1 ADC {Q0 b[0] Q1 b[1] Q2 b[2] Q3 b[3]}
    pll PLL {REF clk}
    bandgap BANDGAP {EN keep}
    ram0 RAM_X2 {CK clk D out[0]}
    ram1 RAM_X2 {CK clk D out[1]}
    ram2 RAM_X2 {CK clk D out[2]}
    ram3 RAM_X2 {CK clk D out[3]}
  } {
    set macro [odb::dbInst_create $block [[ord::get_db] findMaster $master] $name]
    foreach {pin port} $pins {
      set term [$macro findITerm $pin]
      $term connect [[$block findBTerm $port] getNet]
      if {[$term isOutputSignal]} { odb::dbBTerm_destroy [$block findBTerm $port] }
    }
  }

  initialize_floorplan -die_area {0 0 166.4 134.4} -core_area {3.2 3.2 163.2 131.2} -site core
  make_tracks
  source $chip/setup.tcl
  create_clock -name clk -period 410 [get_ports clk]
}} [file dirname [file normalize [info script]]]
