#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Every row checks the values that it moves, so a brief run is a test. No figure
# of it is judged.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	[[ -e /dev/te ]] || skip "the module is not loaded"
	PATH=$TE_BUILD/bench:$PATH
}

test_every_row_with_a_bar_reaches_the_json() {
	local row number='[0-9][0-9.e+-]*'
	local rows=(pingpong pingpong_1cpu exchange call bulk lock barrier swap_scale
		server_scale doomed parked parallel uring guard)

	((UID == 0 && $(nproc) > 1)) || skip "needs root and 2 CPUs"
	assert_status 0 te-bench --time 0.05 --rounds 1 --json "${rows[@]}" lock_command
	for row in "${rows[@]}"; do
		assert_match "$stdout" "\"$row\": $number"
	done
	assert_match "$stdout" "^\{([[:space:]]+\"[a-z_1]+\": $number,){13}[^,]+\}$"
	assert_match "$stderr" "lock_command +$number"
}
set_timeout every_row_with_a_bar_reaches_the_json 300

test_figures_are_reported() {
	assert_status 0 te-bench --time 0.05 served memory
	assert_match "$stdout" 'least [0-9.]+, most [0-9.]+'
	assert_match "$stdout" '10000 waiters: [1-9][0-9]* charged'
}

test_bad_arguments_are_named() {
	assert_status 1 te-bench pongping
	assert_contains "$stderr" "no row or figure 'pongping'"
	assert_status 1 te-bench --time soon
	assert_contains "$stderr" "--time takes"
}

run_tests "$@"
