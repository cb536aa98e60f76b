#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The harnesses report every way in which a test can fail.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

# fails PROGRAM TEST TEXT...: the specimen fails, and prints each text.
fails() {
	local text

	assert_status 1 "$TEST_DIR/$1" "$2"
	assert_contains "$stdout" "not ok 1 $2"
	[[ $stdout != *unreachable* ]] || fail "went on after failing"
	for text in "${@:3}"; do
		assert_contains "$stdout" "$text"
	done
}

test_c_output_is_ktap() {
	assert_status 0 "$TEST_DIR/specimens" passes skips
	assert_eq "$(grep -v '^# took' <<<"$stdout")" "KTAP version 1
1..2
# not ok 1 only text
ok 1 passes
ok 2 skips # SKIP needs 2 moons"
}

test_c_checks_show_both_sides() {
	fails specimens expects 'left is 2 and right is -22 (-EINVAL)' 'expected 1 > 2' \
		'"left" to equal "right"' '"hay" to contain "needle"' 'byte 1 of 2 differs' \
		'expected success from close(-1)' 'expected ENOENT from close(-1)'
}

test_c_failures_count_anywhere() {
	fails specimens child_expects 'expected 1 > 2'
	fails specimens thread_fails 'in a thread'
	fails specimens is_killed 'killed by signal 9'
	fails specimens exits_early 'before its end'
	fails specimens waits_in_vain 'gave up waiting'
}

test_c_teardown_runs_after_failure() {
	fails specimens box.asserts 'right is 7' 'teardown of 7'
	fails specimens box.child_asserts 'right is 7' 'teardown of 7'
	[[ $stdout != *'timed out'* ]] || fail "the child's failure did not end the test"
	fails specimens box.hangs 'timed out' 'teardown of 7'
}

test_nothing_outlives_a_test() {
	assert_status 0 "$TEST_DIR/specimens" leaves_a_daemon
	assert_match "$stdout" 'daemon ([0-9]+) in ([^[:space:]]+)'
	test ! -e "/proc/${BASH_REMATCH[1]}"
	test ! -e "${BASH_REMATCH[2]}"
}

test_unknown_test_is_refused() {
	assert_status 2 "$TEST_DIR/specimens" passes nonesuch
	assert_contains "$stderr" "no test is named 'nonesuch'"
}

test_shell_passes_and_skips() {
	assert_status 0 "$TEST_DIR/specimens.sh" -l
	assert_match "$stdout" $'^passes\nskips\nasserts\n'
	assert_status 0 "$TEST_DIR/specimens.sh" passes skips
	assert_contains "$stdout" $'\nok 1 passes\n'
	assert_contains "$stdout" 'ok 2 skips # SKIP needs a moon'
}

test_shell_failures_count_anywhere() {
	fails specimens.sh asserts "'left' to equal 'right'" '(test_asserts)' 'torn down'
	fails specimens.sh command_fails 'status 1 from: false' 'torn down'
	fails specimens.sh job_asserts "'hay' to contain 'needle'" 'torn down'
	fails specimens.sh exits_early 'before its end'
	fails specimens.sh hangs 'timed out' 'torn down'
}

# The job's signal must land just as the test forks, which takes load and many tries.
test_a_failing_job_ends_its_test_at_any_moment() {
	local lane lanes=()

	for lane in 1 2 3 4; do
		for _ in {1..40}; do
			fails specimens.sh job_asserts 'torn down'
			[[ $stdout != *'timed out'* ]] || fail "the job's failure did not end the test"
		done &
		lanes+=($!)
	done
	for lane in "${lanes[@]}"; do
		assert_exit 0 "$lane"
	done
}

test_the_timeout_scale_is_any_number_above_zero() {
	local scale

	TE_TIMEOUT_SCALE=2.5 assert_status 0 "$TEST_DIR/specimens.sh" passes
	TE_TIMEOUT_SCALE=0.02 fails specimens.sh waits_in_vain 'gave up waiting until: false'
	for scale in 0 -1 2x; do
		TE_TIMEOUT_SCALE=$scale assert_status 2 "$TEST_DIR/specimens" passes
		assert_contains "$stderr" "must be a number above 0, not '$scale'"
	done
}

run_tests "$@"
