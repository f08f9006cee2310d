proc load_design {odb sdc} {
  source $::env(PLATFORM_TCL)
  read_liberty $::env(LIB_FILES)
  read_db $::env(RESULTS_DIR)/$odb
  read_sdc $::env(RESULTS_DIR)/$sdc
  source $::env(PLATFORM_DIR)/setRC.tcl
}
