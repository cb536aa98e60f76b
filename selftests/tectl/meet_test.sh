#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

test_a_barrier_opens_for_the_last_and_can_be_used_again() {
	for _ in 1 2; do
		start first barrier b 3
		blocks barrier b 3
		start second barrier b 3
		waiting first
		expect "" barrier b 3
		finish first
		finish second
	done
}

test_one_who_died_or_counts_differently_does_not_count() {
	start dead barrier b 2
	end dead
	start three barrier b 3
	blocks barrier b 2
	expect "" barrier -n b 1
}

exchange_in_order() {
	local values=(plain "" $'line\n') lines=(plain "" line) all

	start first exchange x 3 "${values[$1]}"
	start second exchange x 3 "${values[$2]}"
	tectl exchange x 3 "${values[$3]}" >third.out
	assert_exit 0 "${pid[first]}"
	assert_exit 0 "${pid[second]}"
	for all in {first,second,third}.out; do
		mapfile -t all <"$all"
		assert_eq "${all[*]@Q}" "${lines[$1]@Q} ${lines[$2]@Q} ${lines[$3]@Q}"
	done
}

test_everyone_prints_the_values_in_one_order() {
	each_order exchange_in_order 3
}

test_commands_and_expressions_meet_each_other() {
	start first exchange x 3 one
	start second sync 'meet x 3 two as all then print "<$all>"'
	expect $'one\ntwo\nthree' exchange x 3 three
	finish second $'<one\ntwo\nthree>'
}

test_limits_are_named() {
	refuses 65 "1025 parties are over the limit of 1024" barrier b 1025
	blocks exchange x 1024 "$(printf '%1024s' "")"
	refuses 65 "limit of 1024 bytes for each" exchange x 1024 "$(printf '%1025s' "")"
}

run_tests "$@"
