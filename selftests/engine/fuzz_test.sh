#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A short and repeatable run of the fuzzer. `make fuzz-engine` is the long one.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

test_decoder_and_engine() {
	assert_status 0 "$TEST_DIR/fuzz" -seed=1 -runs=60000 -max_len=512 \
		-len_control=0 -timeout=60 -print_coverage=1
	assert_contains "$stderr" 'Done 60000 runs'
	# It gets past the decoder, as far as continuations and commits.
	assert_match "$stderr" $'\nCOVERED_FUNC: [^\n]* te_sync_resume '
	assert_match "$stderr" $'\nCOVERED_FUNC: [^\n]* te_commit '
}
set_timeout decoder_and_engine 300

run_tests "$@"
