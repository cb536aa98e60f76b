#!/bin/bash
# SPDX-License-Identifier: GPL-2.0

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	need_source
	cd "$TE_SOURCE"
}

# Each "c" block is a piece of the example that the page linked last.
check_excerpts() {
	local line example='' code='' inside='' checked=0
	local link='\]\((\.\./)?(libte-user/examples/[^)]*\.c)\)'

	while IFS= read -r line; do
		if [[ $inside && $line == '```' ]]; then
			[[ $(<"$example")$'\n' == *"$code"* ]] ||
				fail "$1 quotes what $example does not hold:"$'\n'"$code"
			inside='' code='' checked=$((checked + 1))
		elif [[ $inside ]]; then
			code+=$line$'\n'
		elif [[ $line == '```c' ]]; then
			inside=1
		elif [[ $line =~ $link ]]; then
			example=${BASH_REMATCH[2]}
		fi
	done <"$1"
	((checked)) || fail "$1 has no C"
}

test_c_comes_from_the_examples() {
	check_excerpts README.md
	check_excerpts docs/tutorial.md
	check_excerpts docs/idioms.md
	check_excerpts docs/queues.md
}

run_tests "$@"
