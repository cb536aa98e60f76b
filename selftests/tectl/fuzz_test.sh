#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# For a long run: build/selftests/tectl/parser_fuzzer -max_total_time=1200 \
#	-dict=selftests/tectl/parser.dict

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

test_parser_survives_fuzzing() {
	assert_status 0 "$TEST_DIR/parser_fuzzer" -dict="$TEST_DIR/parser.dict" \
		-seed=1 -runs=100000 -verbosity=0 -print_final_stats=1
	assert_match "$stderr" 'number_of_executed_units: 100000'
}
set_timeout parser_survives_fuzzing 300

run_tests "$@"
