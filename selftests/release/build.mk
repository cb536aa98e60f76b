# SPDX-License-Identifier: GPL-2.0
#
# The released library, tectl and examples, built from git by their own Makefile.
# They have no run path, so a test chooses their libraries.

RELEASE_COMMIT := 8c1113d7cb48c1747aa9df487ad97662ef10eabb
RELEASE_TREE := $(BUILD)/release/tree
RELEASED := $(BUILD)/selftests/release/released

# This is empty where git lacks the commit, and changes once it has been fetched.
$(BUILD)/release/commit: FORCE
	$(call remember,$(shell git rev-parse -q --verify '$(RELEASE_COMMIT)^{commit}' 2>/dev/null))

$(RELEASED)/commit: MAKEOVERRIDES :=
$(RELEASED)/commit: $(BUILD)/release/commit
	$(call step,RELEASE,$(RELEASED))
	$(Q)rm -rf $(RELEASE_TREE) $(RELEASED)/* && mkdir $(RELEASE_TREE)
	+$(Q)[ -z "$$(<$<)" ] || { set -o pipefail && \
		git archive $(RELEASE_COMMIT) | tar -x -C $(RELEASE_TREE) && \
		$(MAKE) -s -C $(RELEASE_TREE) RPATH= WERROR= build/bin/tectl examples && \
		cp -RP $(RELEASE_TREE)/build/{bin,lib,examples} $(RELEASED); }
	$(Q)cp $< $@

TEST_PROGS += $(RELEASED)/commit
