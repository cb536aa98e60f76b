#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run_kselftest.sh reports every way in which a program can end.
# shellcheck disable=SC2016 # variables in single quotes are the programs' own

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	mkdir suite
	cp "$TEST_DIR"/../{run_kselftest.sh,settings} .
	echo 'suite/*' >parallel.list
}

# program NAME SCRIPT: add a program to a kselftest tree in this directory.
program() {
	printf '#!/bin/sh\n%s\n' "$2" >"suite/$1"
	chmod +x "suite/$1"
	echo "suite:$1" | tee -a kselftest-list.txt >>host-list.txt
}

test_counts_every_outcome() {
	local serial

	program mixed 'printf "1..3\nok 1 a\nnot ok 2 b\nok 3 c # SKIP why\n"; exit 1'
	program short 'printf "1..2\nok 1 a\n"'
	program crashes 'printf "1..1\nok 1 a\n"; exit 9'
	program plain 'echo 99 passed, 0 failed'
	program skips 'exit 4'
	assert_status 1 ./run_kselftest.sh
	assert_contains "$stdout" $'\n  not ok 2 b\n'
	assert_contains "$stdout" $'\n# FAILED: suite/mixed:b\n'
	assert_eq "$(grep -E '^[0-9]+ passed' <<<"$stdout")" '4 passed, 3 failed, 2 skipped'
	serial=$stdout
	assert_status 1 ./run_kselftest.sh -j 3
	assert_eq "$stdout" "$serial"

	assert_status 0 ./run_kselftest.sh -t suite:plain
	assert_contains "$stdout" '1 passed, 0 failed, 0 skipped'
}

test_ends_a_program_that_hangs() {
	program hangs 'exec sleep 600'
	echo timeout=2 >suite/settings
	TE_TIMEOUT_SCALE=0.25 assert_status 1 ./run_kselftest.sh
	assert_contains "$stdout" 'not ok 1 suite/hangs # exit=124'
}

test_skips_without_the_module() {
	[[ ! -e /dev/te ]] || skip "the module is loaded"
	program needy 'exit 1'
	: >host-list.txt
	assert_status 0 ./run_kselftest.sh
	assert_contains "$stdout" 'ok 1 suite/needy # SKIP no /dev/te'
}

test_jobs_overlap_and_report_in_the_lists_order() {
	program alone 'test ! -e started && touch was_alone'
	program quick 'until [ -e started ]; do sleep 0.02; done; echo from quick'
	program next 'echo from next; touch release'
	program slow 'touch started; until [ -e release ]; do sleep 0.02; done; echo from slow'
	program alone_too 'test -e was_alone && test ! -e started'
	printf '%s\n' '# comment' '' suite/slow 'suite/qu*' suite/next suite/slow >parallel.list
	assert_status 0 ./run_kselftest.sh -j 2
	assert_eq "$stdout" 'KTAP version 1
1..5
ok 1 suite/alone
ok 2 suite/alone_too
  # from slow
ok 3 suite/slow
  # from quick
ok 4 suite/quick
  # from next
ok 5 suite/next
5 passed, 0 failed, 0 skipped'
	assert_eq "$(echo te-runner.*)" 'te-runner.*'
}

test_each_program_runs_once_and_no_more_than_jobs_at_a_time() {
	local i

	for i in {1..12}; do
		program "p$i" 'echo $0 >>ran; mkdir a && seat=a || { mkdir b && seat=b; } || exit
			sleep 0.05; rmdir $seat'
	done
	assert_status 0 ./run_kselftest.sh --jobs 2
	assert_eq "$(sort suite/ran)" "$(printf './p%s\n' {1..12} | sort)"
}

test_a_program_whose_lane_is_killed_is_not_passed_over() {
	program kills 'read -r _ _ _ lane _ </proc/$PPID/stat; kill -KILL $lane'
	program passes true
	assert_status 2 ./run_kselftest.sh -j 2
	assert_contains "$stderr" 'suite/kills was cut short'
}

test_bad_arguments_are_named() {
	program passes true
	assert_status 2 ./run_kselftest.sh suite/nonesuch
	assert_contains "$stderr" "no suite or program is named 'suite/nonesuch'"
	assert_status 2 ./run_kselftest.sh -j 0
	assert_contains "$stderr" "-j takes a number from 1 to 9999, not '0'"
	TE_TIMEOUT_SCALE=2x assert_status 2 ./run_kselftest.sh
	assert_contains "$stderr" "must be a number above 0, not '2x'"
}

run_tests "$@"
