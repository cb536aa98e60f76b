# SPDX-License-Identifier: MIT

$(foreach page,$(wildcard docs/man/*.scd),$(call manual,$(page)))
