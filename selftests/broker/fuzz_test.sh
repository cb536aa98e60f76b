#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A short run of the fuzzer. `make fuzz-broker` is the long one.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

test_requests() {
	local reached

	assert_status 0 "$TEST_DIR/fuzz" -seed=1 -runs=6000 -max_len=256 \
		-len_control=0 -timeout=60 -print_coverage=1
	assert_contains "$stderr" 'Done 6000 runs'
	for reached in te_commit registry_open query_finish; do
		assert_match "$stderr" $'\nCOVERED_FUNC: [^\n]* '"$reached "
	done
}
set_timeout requests 300

run_tests "$@"
