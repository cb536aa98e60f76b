# SPDX-License-Identifier: MIT
#
# The linters find their files by themselves, and leave a stamp for each file
# that passed. clang-tidy sees every C file outside kmod/. A build.mk may say:
#
#	TIDY += FILE.c		a file of kmod/ that builds in user space too
#	NO_TIDY += FILE.c	one whose headers are not installed
#	CHECKS += TARGET		one more check

SOURCE_DIRS := $(wildcard .ci docs kmod libte-user selftests tools uapi)
C_FILES := $(shell find $(SOURCE_DIRS) -name '*.[ch]')
SHELL_FILES := $(sort $(shell find $(SOURCE_DIRS) -name '*.sh' -o -name '*.bash'; \
	grep -rlE '^#!/.*(/| )(ba)?sh$$' --exclude='*.md' $(SOURCE_DIRS)))
TIDY += $(filter-out kmod/% %.h $(NO_TIDY),$(C_FILES))

CHECKS += $(C_FILES:%=$(BUILD)/lint/%.format) $(SHELL_FILES:%=$(BUILD)/lint/%.shellcheck) \
	$(TIDY:%=$(BUILD)/lint/%.tidy) lint-spdx

$(BUILD)/lint/%.format: % .clang-format
	$(call step,FORMAT,$<)
	$(Q)clang-format $< | diff -u --label $< --label "after make format" $< - && touch $@

# Generated headers must exist first, and a part lists them in GENERATED.
$(BUILD)/lint/%.tidy: % .clang-tidy | $(GENERATED)
	$(call step,TIDY,$<)
	$(Q)$(CLANG) $(call source-flags,$<) -MM -MP -MT $@ -MF $@.d $<
	$(Q)out=$$(clang-tidy --quiet $< -- $(call source-flags,$<) 2>&1) || \
		{ echo "$$out" >&2; exit 1; }
	$(Q)touch $@

$(BUILD)/lint/%.shellcheck: % .shellcheckrc selftests/harness.sh
	$(call step,SHCHECK,$<)
	$(Q)shellcheck -x $< && touch $@

.PHONY: lint lint-all lint-spdx format

lint: ## Run clang-format, clang-tidy, shellcheck, sparse, flake8 and mypy on what changed
	$(Q)$(MAKE) $(JOBS) --keep-going --output-sync lint-all

lint-all: $(CHECKS)

lint-spdx:
	$(Q)! grep -L SPDX-License-Identifier: $(C_FILES) $(SHELL_FILES) \
		$(filter-out %.d,$(MAKEFILE_LIST)) | sed 's/$$/: no SPDX line/' | grep .

format: ## Reformat the C files
	$(Q)clang-format -i $(C_FILES)
