#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

test_a_job_that_needs_two_locks_holds_neither_while_it_waits() {
	hold b lock B
	start both lock --all A B -- echo both
	expect only-a lock -n A echo only-a
	waiting both
	end b
	finish both both
}

test_locks_in_opposite_orders_neither_deadlock_nor_overlap() {
	local i job='echo in >>log; echo out >>log' expected=

	hold gate lock A
	for i in {1..50}; do
		spawn "ab$i" lock --all A B -- sh -c "$job"
		spawn "ba$i" lock --all B A -- sh -c "$job"
		expected+=$'in\nout\nin\nout\n'
	done
	waiting ab{1..50} ba{1..50}
	end gate
	for i in ab{1..50} ba{1..50}; do
		finish "$i"
	done
	assert_eq "$(<log)"$'\n' "$expected"
}
set_timeout locks_in_opposite_orders_neither_deadlock_nor_overlap 300

test_a_file_named_twice_is_taken_once() {
	expect ran lock -n --all A B ./A -- echo ran
}

test_a_daemon_does_not_inherit_the_lock() {
	assert_status 0 tectl lock L sh -c 'sleep 1000 >/dev/null 2>&1 & echo $!'
	local daemon=$stdout

	expect free lock -n L echo free
	kill "$daemon"
}

test_the_lock_outlives_every_descriptor() {
	spawn job lock L bash -c 'for fd in {0..63}; do exec {fd}>&-; done; exec sleep 1000'
	holding job
	blocks lock L true
}

test_the_command_gets_the_signals() {
	spawn job lock L sh -c 'trap "echo got TERM; exit 7" TERM; : >ready; sleep 1000 & wait'
	wait_until test -e ready
	kill -TERM "${pid[job]}"
	finish job "got TERM" 7
}

test_a_writer_comes_after_earlier_readers_and_before_later_ones() {
	hold first lock -s L
	hold second lock --shared L
	queue writer lock -s -x L
	queue late lock -s L
	end first
	waiting writer late
	end second
	holding writer
	waiting late
	end writer
	holding late
}

test_deleting_the_file_does_not_free_the_lock() {
	hold first lock L
	rm L
	start second lock L echo second
	end first
	finish second second
}

test_twenty_jobs_share_four_slots() {
	local i job='echo "+$TE_SLOT" >>log; echo "-$TE_SLOT" >>log' line
	local -A busy=()

	for i in 0 1 2 3; do
		spawn "first$i" sem -j 4 gpus -- sh -c 'echo "$TE_SLOT"; exec sleep 1000'
		holding "first$i"
		assert_eq "$(<"first$i.out")" "$i"
	done
	for i in {1..16}; do
		spawn "job$i" sem -j 4 gpus -- sh -c "$job"
	done
	waiting job{1..16}
	end first{0..3}
	for i in {1..16}; do
		finish "job$i"
	done
	i=0
	while read -r line; do
		assert_match "$line" '^[+-][0-3]$'
		assert_ne "${busy[${line:1}]--}" "${line:0:1}"
		busy[${line:1}]=${line:0:1}
		i=$((i + 1))
	done <log
	assert_eq "$i" 32
}

test_a_waiter_does_not_poll() {
	local before

	hold holder sem -j 1 P
	queue waiter sem -j 1 P
	assert_status 1 tectl lock -w 0.2 P true
	before=$(grep ctxt_switches "/proc/${pid[waiter]}/status")
	assert_status 1 tectl recv -w 0.5 unrelated
	assert_eq "$(grep ctxt_switches "/proc/${pid[waiter]}/status")" "$before"
}

test_a_pool_keeps_its_size_until_all_users_are_gone() {
	hold a sem -j 4 --take 3 P
	refuses 64 "'P' is in use with 4 slots, not 2" sem -j 2 P -- true
	refuses 64 "'P' is in use with 4 slots, not 1" lock P true
	blocks sem -j 4 --take 2 P -- true
	hold b sem -j 4 P
	end a b
	expect "0 1" sem -n -j 2 --take 2 P -- printenv TE_SLOT
}

test_the_next_holder_learns_that_the_last_was_killed() {
	local show=(sh -c 'echo "${TE_ABANDONED-unset}"')

	hold victim lock L
	start heir lock L "${show[@]}"
	TE_ABANDONED=inherited start next sem -j 1 L -- "${show[@]}"
	end victim
	finish heir 1
	finish next unset
}

test_options_and_statuses_are_those_of_flock() {
	local args expected

	flock -s L sleep 1000 &
	wait_until eval '! flock -n L true'
	hold reader lock -s L
	while read -r args; do
		eval "run flock $args"
		expected=$status
		eval "assert_status $expected tectl lock $args"
	done <<-'END'
		-n L true
		--nb -e L true
		--nonblock --exclusive -E 0 L false
		-n -w 1000 --conflict-exit-code 42 L true
		-w 0 L true
		--wait .05 -E 255 L true
		--timeout=1e-2 L true
		-sn L -c 'exit 9'
		-so L --command no-such-command
		-sF L no-such-command
		. true
		missing/L true
		-E 256 L true
		-w soon L true
		-c true L
		L -c one two
		L
	END
}

test_the_file_is_private_and_its_contents_are_left_alone() {
	echo precious >old
	expect "" lock --all old new -- true
	assert_eq "$(<old)" precious
	assert_eq "$(stat -c %a new)" 600
}

run_tests "$@"
