#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The examples that come from the paper are the parties of ../scenarios.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

PATH=$TE_BUILD/examples:$PATH

setup() {
	need_engine
}

test_worker_takes_a_job_only_with_a_gpu() {
	tectl send jobs render &
	assert_status 124 tectl sem -j 4 --take 4 gpus -- timeout 0.5 worker
	assert_status 0 worker
	assert_eq "$stdout" render
}

test_sum_acts_once_for_each_committed_message() {
	sum numbers >output &
	tectl send numbers 2
	assert_status 1 tectl sync -w 0.2 'send numbers 100 then never'
	tectl sync 'send numbers 3 then send numbers three then send numbers 4'
	tectl send numbers 0
	assert_exit 0 $!
	assert_eq "$(<output)" "$(printf '%s\n' 'added 2' 'added 3' 'skipped three' 'added 4' \
		'added 0' 'sum 9')"
}

test_counter_gives_each_process_its_own_number() {
	assert_eq "$( (for _ in 1 2 3 4; do counter cell & done; wait) | sort)" "$(seq 4)"
}

test_spooler_runs_a_failed_job_again() {
	tectl post -l jobs $'first\nsecond'
	assert_status 1 sh -c 'spooler >/dev/full'
	assert_status 0 spooler
	assert_eq "$stdout" $'first, try 2\nsecond, try 1'
}

test_buffer_keeps_order_and_its_bound() {
	buffer in out 2 &
	tectl send in one
	tectl send in two
	assert_status 1 tectl send -w 0.2 in lost
	assert_eq "$(tectl recv out)" one
	tectl send in three
	assert_eq "$(tectl recv --count 2 out)" $'two\nthree'
	assert_status 1 tectl recv -w 0.2 out
}

test_philosophers_all_eat_and_no_neighbours_at_once() {
	local seat verb eating=(0 0 0 0 0) meals=(0 0 0 0 0)

	philosophers | cat >table
	while read -r seat verb; do
		eating[seat]=0
		[[ $verb == eats ]] || continue
		((eating[(seat + 1) % 5] + eating[(seat + 4) % 5] == 0)) ||
			fail "$seat eats with a neighbour's fork"
		eating[seat]=1
		meals[seat]=$((meals[seat] + 1))
	done <table
	assert_eq "${meals[*]}" "10 10 10 10 10"
}

assert_balances() {
	assert_eq "$(bank balance savings) $(bank balance current)" "$1"
}

test_bank_moves_money_only_when_all_agree() {
	local patient=3600000

	bank account savings 100 &
	bank account current 0 &
	assert_status 1 bank transfer savings current audits 30 200
	assert_balances "100 0"

	bank auditor audits 50 >audited &
	bank transfer savings current audits 30 $patient
	assert_balances "70 30"
	assert_status 1 bank transfer savings current audits 60 200
	assert_status 1 bank transfer current savings audits 40 200
	assert_balances "70 30"
	bank transfer savings savings audits 5 $patient
	assert_balances "70 30"
	wait_until grep -qx 5 audited
	assert_eq "$(<audited)" $'30\n5'
}

test_wrong_arguments_get_the_usage() {
	local name

	for name in bank buffer either-order forward increment-{client,server} \
		lock-{cml,server} sum swap swap3; do
		assert_status 2 "$name"
		assert_contains "$stderr" "usage: $name "
	done
	assert_status 2 buffer in out many
	assert_contains "$stderr" "'many' is not a number from 1 to 1024"
}

run_tests "$@"
