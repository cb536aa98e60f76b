#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Tests that end in every way there is, for harness_test.sh to watch.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

teardown() {
	echo "torn down"
}

test_passes() {
	assert_status 3 sh -c 'echo out; echo err >&2; exit 3'
	assert_eq "$stdout $stderr" 'out err'
	(exit 5) &
	assert_exit 5 $!
	touch flag &
	wait_until test -e flag
}

test_skips() {
	skip "needs a moon"
}

test_asserts() {
	assert_eq left right 2>/dev/null
	echo unreachable
}

test_command_fails() {
	false
	echo unreachable
}

test_job_asserts() {
	assert_contains hay needle &
	sleep 600
}

test_exits_early() {
	exit 0
}

test_hangs() {
	sleep 600
}
set_timeout hangs 1

test_waits_in_vain() {
	wait_until false
}
set_timeout waits_in_vain 3000

run_tests "$@"
