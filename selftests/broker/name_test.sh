#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# One engine for a name: the latecomer never runs beside the holder.

# shellcheck source=broker/lib.sh
. "$(dirname "$0")/lib.sh"

setup() {
	[[ ! -e /dev/te ]] || skip "the module is loaded"
	new_tmp a
	enter a
	install -m 666 /dev/null file
}

test_two_users() {
	need_root
	"${as_nobody[@]}" test -x "$TE_BUILD/bin/tectl" || skip "nobody cannot reach the build"
	holder job "${inside[@]}" tectl lock file sleep 1000
	turned_away "${inside[@]}" "${as_nobody[@]}" tectl lock file
	end job
	assert_status 0 "${inside[@]}" "${as_nobody[@]}" tectl lock file true
}

test_two_private_tmps() {
	local first=("${inside[@]}")

	new_tmp b
	enter b
	holder job "${first[@]}" tectl lock file sleep 1000
	turned_away "${inside[@]}" tectl lock -w 30 file
	ln file link
	turned_away "${inside[@]}" tectl lock link
	rm file link
	turned_away "${inside[@]}" tectl lock file
	end job
	assert_status 0 "${inside[@]}" tectl lock file true
}

test_a_channel_too_even_for_one_who_may_only_send() {
	start sender send file hello
	assert_status 75 "${inside[@]}" tectl recv -n file
	assert_status 0 "${inside[@]}" tectl lock file true
	expect hello recv file
}

test_the_broker_is_killed_while_a_command_holds_the_lock() {
	holder job "${inside[@]}" tectl lock file sleep 1000
	"${inside[@]}" tectl lock file echo ran >waiter.out 2>waiter.err &
	pid[waiter]=$!
	# shellcheck disable=SC2016 # for eval
	wait_until eval '[[ $("${inside[@]}" tectl ls --json) == *\"op\":\"take\"* ]]'
	kill_broker a
	finish waiter "" 75
	assert_contains "$(<waiter.err)" "the broker has ended"
	turned_away "${inside[@]}" tectl lock file
	turned_away tectl lock file
	rm file
	turned_away tectl lock file
	end job
	# shellcheck disable=SC2016 # the inner shell's variable
	assert_eq "$("${inside[@]}" tectl lock file sh -c 'echo $TE_ABANDONED')" unknown
}

# The holder closes every descriptor, and a warden takes over.
start_bare_holder() {
	# shellcheck disable=SC2016 # the inner shell's variables
	holder job "${inside[@]}" tectl lock file bash -c \
		'for fd in /proc/$$/fd/???; do eval "exec ${fd##*/}<&-"; done; exec sleep 1000'
	assert_eq "$(cd "/proc/${pid[job]}/fd" && echo ???)" "???"
	wait_until has_warden a
}

test_even_if_the_command_has_closed_every_descriptor() {
	start_bare_holder
	kill_broker a
	turned_away "${inside[@]}" tectl lock file
	turned_away tectl lock file
	rm file
	turned_away tectl lock file
	end job
	assert_status 0 tectl lock file true
	wait_until eval '! has_warden a'
}

test_a_warden_that_is_killed_is_replaced() {
	local first

	start_bare_holder
	first=$warden
	kill -KILL "$first"
	# shellcheck disable=SC2016 # for eval
	wait_until eval 'has_warden a && ((warden != first))'
	kill_broker a
	turned_away tectl lock file
}

test_if_the_warden_is_killed_too_the_ledger_remains() {
	start_bare_holder
	has_brokers a 1
	kill -STOP "${brokers[0]}"
	kill -KILL "$warden"
	kill_broker a
	turned_away "${inside[@]}" tectl lock file
	end job
	assert_status 0 "${inside[@]}" tectl lock file true
}

test_a_holder_that_keeps_its_descriptors_needs_no_warden() {
	holder job "${inside[@]}" tectl lock file sleep 1000
	assert_status 1 "${inside[@]}" tectl lock -n file true
	processes_in a te-warden
	assert_eq "${found[*]}" ""
}

test_the_holder_keeps_its_guard_when_the_file_has_a_successor() {
	holder job "${inside[@]}" tectl lock file sleep 1000
	rm file
	assert_status 1 "${inside[@]}" tectl lock -n file true
	kill_broker a
	turned_away tectl lock file
}

test_a_daemon_that_the_command_left_keeps_no_engine_out() {
	assert_status 0 tectl lock file sh -c 'sleep 1000 >/dev/null 2>&1 &'
	assert_status 0 "${inside[@]}" tectl lock file true
}

test_flock_is_not_touched() {
	holder job tectl lock file sleep 1000
	assert_status 0 flock -n file true
	end job
	assert_status 0 flock file tectl lock -n file true
}

run_tests "$@"
