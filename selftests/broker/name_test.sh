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

test_even_if_the_command_has_closed_every_descriptor() {
	# shellcheck disable=SC2016 # the inner shell's variables
	holder job "${inside[@]}" tectl lock file bash -c \
		'for fd in /proc/$$/fd/???; do eval "exec ${fd##*/}<&-"; done; exec sleep 1000'
	assert_eq "$(cd "/proc/${pid[job]}/fd" && echo ???)" "???"
	kill_broker a
	turned_away "${inside[@]}" tectl lock file
	end job
	assert_status 0 "${inside[@]}" tectl lock file true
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
