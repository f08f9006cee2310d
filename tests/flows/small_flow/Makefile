# Three stages of a flow that is wired like OpenROAD-flow-scripts, for testing Espalier's include without a copy of it.
# What matters: the order of the includes, and that each stage runs in a new make with the makefiles' variables unset.
include $(DESIGN_CONFIG)
export FLOW_HOME := $(abspath $(dir $(firstword $(MAKEFILE_LIST))))
include $(FLOW_HOME)/scripts/variables.mk

AFRESH = @env $(addprefix -u ,$(UNSET_VARIABLES_NAMES)) $(MAKE) -s -f $(firstword $(MAKEFILE_LIST))

grt: $(RESULTS_DIR)/5_1_grt.odb
$(RESULTS_DIR)/5_1_grt.odb: $(RESULTS_DIR)/4_1_cts.odb
	$(AFRESH) do-5_1_grt
$(RESULTS_DIR)/4_1_cts.odb: $(RESULTS_DIR)/3_place.odb
	$(AFRESH) do-4_1_cts
$(RESULTS_DIR)/3_place.odb:
	$(AFRESH) do-3_place

do-3_place do-4_1_cts do-5_1_grt do-5_2_route:
	mkdir -p $(RESULTS_DIR)
	STAGE=$(@:do-%=%) $(OPENROAD_EXE) -exit -threads $(NUM_CORES) $(SCRIPTS_DIR)/stage.tcl -metrics $(RESULTS_DIR)/$@.json

run:
	$(OPENROAD_EXE) -exit $(RUN_SCRIPT)

export PRIVATE_DIR ?= ../../private_tool_scripts
-include $(PRIVATE_DIR)/private.mk
