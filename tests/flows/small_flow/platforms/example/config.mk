export PLATFORM_TCL = $(PLATFORM_DIR)/platform.tcl
export TECH_LEF = $(PLATFORM_DIR)/chip/tech.lef
export SC_LEF = $(PLATFORM_DIR)/chip/cells.lef
export LIB_FILES = $(PLATFORM_DIR)/chip/$(or $(CORNER),typical).lib
