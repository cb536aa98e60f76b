#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The harnesses and the runner report every way in which a test can fail.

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

test_the_timeout_scale_is_any_number_above_zero() {
	local scale

	TE_TIMEOUT_SCALE=2.5 assert_status 0 "$TEST_DIR/specimens.sh" passes
	TE_TIMEOUT_SCALE=0.02 fails specimens.sh waits_in_vain 'gave up waiting until: false'
	program hangs 'exec sleep 600'
	TE_TIMEOUT_SCALE=0.001 assert_status 1 ./run_kselftest.sh
	assert_contains "$stdout" 'not ok 1 suite/hangs # exit=124'
	for scale in 0 -1 2x; do
		TE_TIMEOUT_SCALE=$scale assert_status 2 "$TEST_DIR/specimens" passes
		assert_contains "$stderr" "must be a number above 0, not '$scale'"
		TE_TIMEOUT_SCALE=$scale assert_status 2 ./run_kselftest.sh
		assert_contains "$stderr" "must be a number above 0, not '$scale'"
	done
}

# program NAME SCRIPT: add a program to a kselftest tree in this directory.
program() {
	mkdir -p suite
	cp "$TEST_DIR"/../{run_kselftest.sh,settings} .
	printf '#!/bin/sh\n%s\n' "$2" >"suite/$1"
	chmod +x "suite/$1"
	echo "suite:$1" | tee -a kselftest-list.txt >>host-list.txt
}

test_runner_counts_every_outcome() {
	program mixed 'printf "1..3\nok 1 a\nnot ok 2 b\nok 3 c # SKIP why\n"; exit 1'
	program short 'printf "1..2\nok 1 a\n"'
	program crashes 'printf "1..1\nok 1 a\n"; exit 9'
	program plain 'echo 99 passed, 0 failed'
	program skips 'exit 4'
	assert_status 1 ./run_kselftest.sh
	assert_contains "$stdout" $'\n  not ok 2 b\n'
	assert_contains "$stdout" $'\n# FAILED: suite/mixed:b\n'
	assert_eq "$(grep -E '^[0-9]+ passed' <<<"$stdout")" '4 passed, 3 failed, 2 skipped'

	assert_status 0 ./run_kselftest.sh -t suite:plain
	assert_contains "$stdout" '1 passed, 0 failed, 0 skipped'
	assert_status 2 ./run_kselftest.sh suite/nonesuch
}

test_runner_ends_a_program_that_hangs() {
	program hangs 'exec sleep 600'
	echo timeout=1 >suite/settings
	assert_status 1 ./run_kselftest.sh
	assert_contains "$stdout" 'not ok 1 suite/hangs # exit=124'
}

test_runner_skips_without_the_module() {
	[[ ! -e /dev/te ]] || skip "the module is loaded"
	program needy 'exit 1'
	: >host-list.txt
	assert_status 0 ./run_kselftest.sh
	assert_contains "$stdout" 'ok 1 suite/needy # SKIP no /dev/te'
}

run_tests "$@"
