# Switches Espalier on in OpenROAD-flow-scripts. End a design's config.mk with
#
#   include $(or $(shell espalier path orfs),$(error Espalier is not installed))
#
# The platform's settings and the stages' rules do not exist yet at this point. The only file that the flow reads after
# them is $(PRIVATE_DIR)/private.mk, so ours takes that place, and then reads the user's.
ifeq ($(origin espalier_flow),undefined)
espalier_flow := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))
$(eval espalier_private_dir = $(or $(value PRIVATE_DIR),$(ESPALIER_PRIVATE_DIR),../../private_tool_scripts))
override PRIVATE_DIR := $(espalier_flow)
endif
