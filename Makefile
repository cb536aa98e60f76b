# SPDX-License-Identifier: MIT
#
# One make reads every part's build.mk. tools/make/ holds the rules that the
# parts share, and its files say how to use them.

BUILD := build

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDEXPANSION:
MAKEFLAGS += --no-builtin-rules --no-print-directory
SHELL := bash

include tools/make/compile.mk
include tools/make/install.mk
include kmod/build.mk
include libte-user/build.mk docs/build.mk $(wildcard tools/*/build.mk)
include selftests/build.mk
include tools/make/lint.mk

.PHONY: all user clean help FORCE

all: user module ## Build the library, tectl and the module (for KDIR)

user: $(ALL) ## Build all but the module

clean: ## Remove all build output
	rm -rf $(BUILD)

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(filter-out %.d,$(MAKEFILE_LIST)) | \
		awk -F '\t' '{ printf "  %-18s %s\n", $$1, $$2 }'
