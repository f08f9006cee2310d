source $::env(PLATFORM_DIR)/chip/setup.tcl
