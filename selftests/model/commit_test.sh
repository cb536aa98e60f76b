#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Check every interleaving of the models, and that the checks can fail.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	hash spin gcc || skip "needs spin and gcc"
}

# verify MODEL -DNAME...: set $stdout to the verifier's report.
verify() {
	cp "$TEST_DIR"/*.pml .
	assert_status 0 spin "${@:2}" -a "$1.pml"
	assert_status 0 gcc -O1 -w -DSAFETY -o pan pan.c
	run ./pan -w24
}

assert_correct() {
	verify "$@"
	assert_contains "$stdout" 'errors: 0'
	[[ $stdout != *'Search not completed'* && $stdout != *'too small'* ]] ||
		fail "the search was cut short: $stdout"
	grep 'states, stored' <<<"$stdout"
}

# assert_violates REGEX MODEL -DNAME...
assert_violates() {
	verify "${@:2}"
	assert_match "$stdout" "assertion violated \\(?($1)"
}

test_rival_pairs_and_shortcuts() {
	assert_correct channel -DPAIRS -DSHORTCUT
}
set_timeout rival_pairs_and_shortcuts 300

test_a_meeting_of_three() {
	assert_correct channel -DMEETING
}
set_timeout a_meeting_of_three 300

test_a_lock_and_its_line() {
	assert_correct pool
}
set_timeout a_lock_and_its_line 600

test_fails_without_validation() {
	assert_violates ends_once channel -DPAIRS -DNO_VALIDATION
}

test_fails_without_an_order_of_latches() {
	assert_violates no_deadlock channel -DPAIRS -DNO_ORDER
}

test_fails_if_a_sync_looks_before_it_offers() {
	assert_violates no_missed_transaction channel -DLOOK_FIRST
}

test_fails_without_a_wakeup() {
	assert_violates no_lost_wakeup channel -DNO_NOTIFY
}

test_fails_if_no_search_follows_a_failed_barrier() {
	assert_violates no_missed_transaction channel -DMEETING -DPAIRS -DBARRIER_ONLY
}

test_fails_without_the_version_of_a_pool() {
	assert_violates one_holder pool -DNO_VERSION
}

test_fails_if_the_version_is_read_last() {
	assert_violates one_holder pool -DVERSION_LAST
}

test_fails_if_leaving_a_line_serves_nobody() {
	assert_violates no_turn_lost pool -DNO_SERVING
}

run_tests "$@"
