#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The benchmark's rows check the values that they move, so a brief run is a test.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

test_the_python_rows_run() {
	local row

	(($(nproc) > 1)) || skip "needs 2 CPUs"
	assert_status 0 "$TE_BUILD/bench/te-bench" --time 0.05 --rounds 1 py_{pingpong,stream,lock}
	for row in py_{pingpong,stream,lock}; do
		assert_match "$stdout" $'\n'"$row +[0-9]+\.[0-9]+ "
	done
}

run_tests "$@"
