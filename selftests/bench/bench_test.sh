#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Every row checks the values that it moves, so a brief run is a test. No figure
# of it is judged.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

number='[0-9][0-9.e+-]*'
everyday=(pingpong pingpong_1cpu exchange call bulk lock request pingpong_busy stream stream_1cpu
	workers wide two_locks philosophers lock_in_order job_and_slot)

setup() {
	need_engine
	PATH=$TE_BUILD/bench:$PATH
}

# assert_measured TABLE ROW...: each has a wall ratio and a CPU ratio, with their times.
assert_measured() {
	local row times="$number +$number"

	for row in "${@:2}"; do
		assert_match "$1" $'\n'"$row +$number +$number-$number +[0-9]+ +$times +$number +$times "
	done
}

test_every_row_with_a_bar_reaches_the_json() {
	local row rows=("${everyday[@]}" barrier swap_scale server_scale doomed parked parallel uring
		guard)

	need_module "the broker has bars for few rows"
	((UID == 0 && $(nproc) > 1)) || skip "needs root and 2 CPUs"
	assert_status 0 te-bench --time 0.05 --rounds 1 --json "${rows[@]}" lock_command
	for row in "${rows[@]}"; do
		assert_match "$stdout" "\"$row\": $number"
	done
	assert_match "$stdout" "^\{([[:space:]]+\"[a-z_1]+\": $number,){$((${#rows[@]} - 1))}[^,]+\}$"
	assert_measured "$stderr" "${rows[@]}" lock_command
}
set_timeout every_row_with_a_bar_reaches_the_json 300

test_the_everyday_rows_run_on_the_broker() {
	on_broker || skip "the JSON's test runs them on the module"
	(($(nproc) > 1)) || skip "needs 2 CPUs"
	assert_status 0 te-bench --time 0.05 --rounds 1 "${everyday[@]}"
	assert_measured "$stdout" "${everyday[@]}"
}
set_timeout the_everyday_rows_run_on_the_broker 120

# The commands that it starts are stand-ins: one only works, and the other only sleeps.
test_cpu_time_alone_misses_a_bar() {
	on_broker || skip "lock_command has a bar only on the broker"
	cat >tectl <<-'END'
		#!/bin/bash
		until read -r ns _ <"/proc/$$/schedstat" && ((ns > 60000000)); do :; done
	END
	printf '#!/bin/sh\nexec sleep 0.2\n' >flock
	chmod +x tectl flock
	PATH=$PWD:$PATH assert_status 0 te-bench --time 0.05 --rounds 1 lock_command
	assert_match "$stdout" 'lock_command .* MISSED (wall, )?cpu'
}

test_the_searches_run() {
	local rows=(santa call_tree ordered_swap rising lock_server)

	on_broker || skip "a guest takes too long to start so many processes"
	assert_status 0 te-bench --time 0.05 --rounds 1 "${rows[@]}"
	assert_measured "$stdout" "${rows[@]}"
}
set_timeout the_searches_run 120

test_the_field_runs() {
	local rows=(request_futex pingpong_spin lock_mutex lock_contended)

	on_broker || skip "the baselines do not need a guest"
	(($(nproc) > 1)) || skip "needs 2 CPUs"
	assert_status 0 te-bench --time 0.05 --rounds 1 "${rows[@]}"
	assert_measured "$stdout" "${rows[@]}"
}

test_peers_run_once_they_are_built() {
	local rows=(pingpong_iox choice_go wide_go)

	on_broker || skip "the baselines do not need a guest"
	[[ -e $TE_BUILD/bench/go-choice && -e $TE_BUILD/bench/iceoryx-pingpong ]] ||
		skip "only make bench builds the peers"
	((UID == 0 && $(nproc) > 1)) || skip "needs root and 2 CPUs"
	assert_status 0 te-bench --time 0.05 --rounds 1 "${rows[@]}"
	assert_measured "$stdout" "${rows[@]}"
}

test_a_row_whose_peer_is_missing_says_so() {
	(($(nproc) > 1)) || skip "needs 2 CPUs"
	cp "$TE_BUILD/bench/te-bench" .
	LD_LIBRARY_PATH=$TE_BUILD/lib assert_status 0 ./te-bench request_binder pingpong_iox wide_go
	assert_match "$stdout" 'request_binder +skipped: /dev/te-bench-binder'
	assert_match "$stdout" 'pingpong_iox +skipped: iceoryx-pingpong'
	assert_match "$stdout" 'wide_go +skipped: go-choice'
}

test_figures_are_reported() {
	need_module "it measures the kernel's memory"
	assert_status 0 te-bench --time 0.05 served memory
	assert_match "$stdout" 'least [0-9.]+, most [0-9.]+'
	assert_match "$stdout" '10000 waiters: [1-9][0-9]* charged'
}

test_bad_arguments_are_named() {
	assert_status 1 te-bench pongping
	assert_contains "$stderr" "no row or figure 'pongping'"
	assert_status 1 te-bench --time soon
	assert_contains "$stderr" "--time takes"
}

run_tests "$@"
