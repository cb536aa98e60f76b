#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

# A command that says that it has begun, and ends when it is told to.
gated=(sh -c 'read -r name; : >"$name.began"; exec tectl recv "$name.gate"')

test_a_call_gets_the_output_and_the_status() {
	blocks call s early
	start server serve s -- sh
	expect hello call s 'echo hello'
	assert_status 7 tectl call s <<<'printf partial; echo trouble >&2; exit 7'
	assert_eq "$stdout|$stderr|$(<server.err)" "partial||trouble"
	assert_status 137 tectl call s 'kill -KILL $$'
	expect "" call s ""
}

test_large_input_and_output_do_not_deadlock() {
	head -c 1048576 /dev/urandom >input
	start server serve s -- cat input - input
	tectl call s <input >output
	cat input input input | cmp - output
	start deaf serve d -- echo ignored
	expect ignored call d <input
	echo >>input
	refuses 65 "limit of 1048576 bytes" call s <input
}

test_a_call_fails_at_once_if_the_server_dies() {
	start server serve s -- "${gated[@]}"
	spawn client call s a
	wait_until test -e a.began
	end server
	finish client "" 71
	assert_contains "$(<client.err)" "the server died"
}

test_the_server_outlives_a_caller_that_dies() {
	start server serve s -- sh
	assert_status 74 bash -o pipefail -c 'tectl call s yes | head -n 1'
	expect alive call s 'echo alive'
}

test_no_more_requests_are_accepted_than_may_run() {
	start server serve -j 2 s -- "${gated[@]}"
	spawn a call s a
	spawn b call s b
	wait_until test -e a.began -a -e b.began
	blocks call s c
	start c call s c
	expect "" send b.gate B
	finish b B
	expect "" send c.gate C
	finish c C
	waiting a
}

test_term_finishes_what_was_accepted_and_accepts_no_more() {
	local jobs

	for jobs in 1 2; do
		start server serve -j "$jobs" s -- "${gated[@]}"
		spawn client call s "a$jobs"
		wait_until test -e "a$jobs.began"
		kill -TERM "${pid[server]}"
		start late call s late
		expect "" send "a$jobs.gate" "done"
		finish client "done"
		finish server
		waiting late
		end late
	done
}

test_a_plain_send_is_served_too() {
	start sender send s quiet
	assert_status 5 tectl serve -n -E 5 s -- tr a-z A-Z
	assert_eq "$stdout" QUIET
	finish sender
}

test_a_plain_receiver_does_not_swallow_a_call() {
	start client call s question
	blocks recv s
	assert_status 1 tectl serve -n s -- cat
	finish client question
}

test_too_many_jobs_for_the_descriptor_limit() {
	ulimit -n 64
	refuses 65 "limit of 64 open files" serve -j 50 s -- cat
}

run_tests "$@"
