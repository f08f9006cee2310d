# The second half of espalier.mk, read at the end of the flow's Makefile.

# Each stage runs in a new make, which is given no variable that was overridden. This one carries the user's value.
export ESPALIER_PRIVATE_DIR := $(espalier_private_dir)
override PRIVATE_DIR := $(espalier_private_dir)
-include $(PRIVATE_DIR)/private.mk

export ESPALIER_STEPS ESPALIER_CTS_ARGS ESPALIER_ROUTE_ARGS ESPALIER_REPAIR_ARGS ESPALIER_DETAIL_ARGS
export ESPALIER_PYTHON ESPALIER_REPLAY_DIR ESPALIER_SIGNOFF_CORNERS

# PLATFORM_TCL is the one hook that runs ahead of each stage in every version of the flow. `make run` gets it
# too, since newer versions can run the whole flow from one script.
espalier_platform_tcl := $(PLATFORM_TCL)
do-4_1_cts do-5_1_grt do-5_2_route run: export ESPALIER_PLATFORM_TCL := $(espalier_platform_tcl)
do-4_1_cts do-5_1_grt run: override export PLATFORM_TCL := $(espalier_flow)/stage.tcl
do-5_2_route: override export PLATFORM_TCL := $(espalier_flow)/detail_stage.tcl

# A stage depends on a file that holds its settings, and that is rewritten only when they change.
espalier_comma := ,
espalier_version := $(shell sed -n 's/^ *variable version //p' $(espalier_flow)/../../tcl/espalier.tcl)
espalier_steps := $(sort $(or $(strip $(subst $(espalier_comma), ,$(ESPALIER_STEPS))),cts repair route detail))
espalier_settings = $(strip $(if $(1),espalier $(espalier_version) $(1) $(2),stock))
espalier_4_1_cts := $(call espalier_settings,$(filter-out none buses route steiner layers detail,$(espalier_steps)),$(ESPALIER_CTS_ARGS) $(ESPALIER_REPAIR_ARGS))
espalier_5_1_grt := $(call espalier_settings,$(filter-out none cts detail,$(espalier_steps)),$(ESPALIER_ROUTE_ARGS) $(ESPALIER_REPAIR_ARGS))
espalier_5_2_route := $(call espalier_settings,$(filter detail,$(espalier_steps)),$(ESPALIER_DETAIL_ARGS))

define espalier_stage
$$(RESULTS_DIR)/$(1).odb do-$(1): $$(RESULTS_DIR)/espalier_$(1).txt
ifneq ($$(shell cat $$(RESULTS_DIR)/espalier_$(1).txt 2>/dev/null),$$(espalier_$(1)))
$$(RESULTS_DIR)/espalier_$(1).txt: espalier-settings-changed
endif
$$(RESULTS_DIR)/espalier_$(1).txt: export ESPALIER_SETTINGS := $$(espalier_$(1))
$$(RESULTS_DIR)/espalier_$(1).txt:
	@mkdir -p $$(@D)
	@printf '%s\n' "$$$$ESPALIER_SETTINGS" >$$@
endef
# Results that were never made with the step `detail` need no such file, and are not routed again for want of it.
espalier_detail := $(if $(filter detail,$(espalier_steps))$(wildcard $(RESULTS_DIR)/espalier_5_2_route.txt),5_2_route)
$(foreach stage,4_1_cts 5_1_grt $(espalier_detail),$(eval $(call espalier_stage,$(stage))))

# With the variables beside them, the results are all that `espalier compare`, `view` and `verify` need.
do-4_1_cts: espalier-record
espalier-record: override PLATFORM_TCL := $(espalier_platform_tcl)
espalier-record:
	@mkdir -p $(RESULTS_DIR)
	@$(PYTHON_EXE) $(espalier_flow)/variables.py $(RESULTS_DIR)/espalier_variables.json

.PHONY: espalier-record espalier-settings-changed
