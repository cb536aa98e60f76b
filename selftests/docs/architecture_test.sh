#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The architecture page describes the sources as they are.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

PAGE=docs/architecture.md

setup() {
	need_source
	cd "$TE_SOURCE"
}

# Every file that the map names, with its folder.
mapped_files() {
	awk -F '`' '/^## / { on = $0 == "## The map" }
		on && /^\| / {
			folder = $2 ~ /\/$/ ? $2 : ""
			for (i = 2; i < NF; i += 2)
				if ($i ~ /\.[ch]$/)
					print "kmod/" folder $i
		}' "$PAGE" | sort -u
}

test_the_map_lists_exactly_the_files() {
	local file files=()

	while read -r file; do
		[[ $file == *.h && -e ${file%h}c ]] || files+=("$file")
	done < <(find kmod -name '*.[ch]')
	assert_eq "$(mapped_files)" "$(printf '%s\n' "${files[@]}" | sort)"
}

test_every_function_and_constant_that_it_names_exists() {
	local named

	named=$(grep -oE '\<(TE_[A-Z_]+|[a-z]+_[a-z_]+\(\))' "$PAGE" | tr -d '()' | sort -u)
	assert_contains "$named" te_commit
	assert_eq "$(grep -rohwF "$named" kmod uapi libte-user/te.h | sort -u)" "$named"
}

run_tests "$@"
