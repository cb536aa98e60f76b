# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Each released example does its job. The program that includes this chooses the
# libraries and the tectl beside them. Only the tests that say so need the module.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

released=$TEST_DIR/released

# use_libraries_and_tectl_of DIR
use_libraries_and_tectl_of() {
	[[ $(<"$released/commit") ]] ||
		skip "git lacks the released commit, as in a shallow clone or a tarball"
	PATH=$released/examples:$1/bin:$PATH
	export LD_LIBRARY_PATH=$1/lib
}

test_the_chosen_libraries_are_loaded() {
	assert_status 0 ldd "$released/examples/bridge-uring"
	assert_contains "$stdout" "=> $LD_LIBRARY_PATH/libte.so.1 "
	assert_contains "$stdout" "=> $LD_LIBRARY_PATH/libte-uring.so.1 "
}

test_a_message_passes_through_three_examples() {
	buffer in middle 2 &
	forward unused middle jobs &
	tectl send in render
	assert_status 0 worker
	assert_eq "$stdout" render
}

test_continuations_choose_and_count() {
	increment-server loop numbers &
	assert_status 0 increment-client twice numbers
	assert_eq "$stdout" 1
	tectl sync 'send b first then send a second' &
	assert_status 0 either-order 'then' a b
	assert_eq "$stdout" second
}

test_effects_follow_commits() {
	sum numbers >output &
	tectl sync 'send numbers 3 then send numbers 4 then send numbers 0'
	assert_exit 0 $!
	assert_eq "$(<output)" $'added 3\nadded 4\nadded 0\nsum 7'
}

test_swaps_pass_descriptors() {
	swap words 2 left >output &
	assert_eq "$(swap words 2 right)" left
	assert_exit 0 $!
	assert_eq "$(<output)" right
	swap3 numbers 7 >/dev/null &
	swap3 numbers 7 >/dev/null &
	assert_eq "$(swap3 numbers 1)" '7 7'
}

test_philosophers_share_their_forks() {
	assert_status 0 philosophers
	assert_eq "$(grep -c eats <<<"$stdout")" 50
}

test_the_bank_transfers_or_times_out() {
	bank account savings 100 &
	bank account current 0 &
	assert_status 1 bank transfer savings current audits 30 20
	bank auditor audits 50 >/dev/null &
	bank transfer savings current audits 30 3600000
	assert_eq "$(bank balance savings) $(bank balance current)" '70 30'
}

test_lock_servers_grant_a_lock_once() {
	lock-server locks &
	tectl send locks 'acquire 1'
	assert_status 1 tectl send -w 0.05 locks 'acquire 1'
	lock-cml serve cml &
	lock-cml acquire cml 1 3600000
	assert_status 1 lock-cml acquire cml 1 50
}

check_bridge() {
	local socket answer

	"$1" lines 3600000 >port &
	wait_until test -s port
	exec {socket}<>"/dev/tcp/127.0.0.1/$(<port)"
	echo hello >&"$socket"
	assert_eq "$(tectl recv lines)" hello
	read -r answer <&"$socket"
	assert_eq "$answer" ok
}

test_the_epoll_bridge_delivers() {
	check_bridge bridge-epoll
}

test_the_uring_bridge_delivers() {
	need_module "only it takes io_uring commands"
	check_bridge bridge-uring
}

test_the_router_runs_its_guard() {
	local routes

	need_module "only it runs eBPF"
	need_root
	mkfifo routes
	router jobs 2 <routes >log &
	exec {routes}>routes
	echo video 1 >&"$routes"
	tectl send jobs 'video a'
	wait_until grep -qx 'worker 1: video a' log
}
