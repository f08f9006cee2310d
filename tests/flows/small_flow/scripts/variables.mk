export WORK_HOME ?= .
export FLOW_VARIANT ?= base
export NUM_CORES ?= 1
export PYTHON_EXE ?= python3
export SCRIPTS_DIR = $(FLOW_HOME)/scripts
export PLATFORM_DIR = ./platforms/$(PLATFORM)
export RESULTS_DIR = $(WORK_HOME)/results/$(PLATFORM)/$(DESIGN_NAME)/$(FLOW_VARIANT)
include $(PLATFORM_DIR)/config.mk

with_origin = $(foreach name,$(filter-out .% MAKE%,$(.VARIABLES)),$(if $(filter $(1),$(origin $(name))),$(name)))
export UNSET_VARIABLES_NAMES := $(call with_origin,file override)
export COMMAND_LINE_ARGS := $(call with_origin,command)
