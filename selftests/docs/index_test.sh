#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A reader can find every example and every page.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	need_source
	cd "$TE_SOURCE"
}

test_the_index_lists_exactly_the_examples() {
	assert_eq "$(sed -n 's|^. \[[^]]*\](\.\./\([^)]*\)).*|\1|p' docs/examples.md | sort)" \
		"$(printf '%s\n' libte-user/examples/*.[ch] | sort)"
}

test_the_readme_links_to_every_page() {
	local page

	for page in docs/*.md; do
		assert_contains "$(<README.md)" "]($page)"
	done
}

run_tests "$@"
