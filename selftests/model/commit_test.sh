#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Check every interleaving of commit.pml, and that the checks can fail.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	hash spin gcc || skip "needs spin and gcc"
}

# verify -DNAME...: set $stdout to the verifier's report.
verify() {
	cp "$TEST_DIR/commit.pml" .
	assert_status 0 spin "$@" -a commit.pml
	assert_status 0 gcc -O1 -w -DSAFETY -o pan pan.c
	run ./pan -w22
}

assert_correct() {
	verify "$@"
	assert_contains "$stdout" 'errors: 0'
	[[ $stdout != *'Search not completed'* && $stdout != *'too small'* ]] ||
		fail "the search was cut short: $stdout"
	grep 'states, stored' <<<"$stdout"
}

# assert_violates REGEX -DNAME...
assert_violates() {
	verify "${@:2}"
	assert_match "$stdout" "assertion violated \\(?($1)"
}

test_one_transaction_of_three() {
	assert_correct
}
set_timeout one_transaction_of_three 300

test_three_rival_pairs() {
	assert_correct -DPAIRS
}
set_timeout three_rival_pairs 300

test_fails_without_validation() {
	assert_violates ends_once -DNO_VALIDATION
}

test_fails_without_an_order_of_latches() {
	assert_violates no_deadlock -DNO_ORDER
}

test_fails_if_a_sync_looks_before_it_publishes() {
	assert_violates no_missed_transaction -DLOOK_FIRST
}

test_fails_without_a_wakeup() {
	assert_violates no_lost_wakeup -DNO_NOTIFY
}

run_tests "$@"
