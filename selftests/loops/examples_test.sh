#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The examples that live in event loops, and the router.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

examples=$TE_BUILD/examples

# senders COUNT: so many syncs wait to send on the channel.
senders() {
	[[ $(tectl ls --json chan | grep -o '"op":"send"' | wc -l) == "$1" ]]
}

expect_line() {
	local line

	read -r line <&"$1"
	assert_match "$line" "$2"
}

# start_bridge NAME TIMEOUT_MS: connect to it on $first and $second.
start_bridge() {
	"$examples/$1" chan "$2" >port &
	bridge=$!
	wait_until test -s port
	exec {first}<>"/dev/tcp/127.0.0.1/$(<port)" {second}<>"/dev/tcp/127.0.0.1/$(<port)"
}

check_bridge() {
	start_bridge "$1" 600000
	printf 'one\ntwo\nthr' >&"$first"
	wait_until senders 1
	echo other >&"$second"
	wait_until senders 2
	! read -r -t 0 <&"$first" || fail "a line was acknowledged before it was received"

	assert_eq "$(tectl recv --count 3 chan)" $'one\nother\ntwo'
	expect_line "$first" '^ok$'
	expect_line "$first" '^ok$'
	expect_line "$second" '^ok$'
	exec {second}>&-
	echo ee >&"$first"
	assert_eq "$(tectl recv chan)" three
	assert_contains "$(<"/proc/$bridge/status")" $'Threads:\t1\n'
}

check_timeout() {
	start_bridge "$1" 50
	echo late >&"$first"
	expect_line "$first" '[Tt]imed out|deadline'
	assert_status 1 tectl recv -n chan
}

test_epoll_bridge_acknowledges_what_was_received() {
	check_bridge bridge-epoll
}

test_uring_bridge_acknowledges_what_was_received() {
	need_module "only it takes io_uring commands"
	check_bridge bridge-uring
}

test_epoll_bridge_withdraws_a_late_line() {
	check_timeout bridge-epoll
}

test_uring_bridge_withdraws_a_late_line() {
	need_module "only it takes io_uring commands"
	check_timeout bridge-uring
}

test_only_users_of_the_ring_link_liburing() {
	assert_contains "$(ldd "$examples/bridge-uring")" liburing
	run ldd "$examples/bridge-epoll" "$TE_BUILD/bin/tectl"
	[[ $stdout == *libc.so* && ! $stdout =~ liburing|libbpf|libelf ]] || fail "$stdout"
}

done_jobs() {
	[[ $(<log) == "$1" ]]
}

test_router_follows_a_changing_policy() {
	need_module "only it runs eBPF"
	((EUID == 0)) || skip "loading eBPF programs needs root"
	mkfifo routes
	"$examples/router" chan 2 <routes >log &
	exec {routes}>routes
	echo video 1 >&"$routes"
	tectl send chan 'video a'
	wait_until done_jobs 'worker 1: video a'

	assert_status 1 tectl send -n chan 'audio b'
	tectl send chan 'audio c' &
	wait_until senders 1
	printf 'video 0\naudio 0\n' >&"$routes"
	assert_exit 0 $!
	tectl send chan 'video d'
	wait_until done_jobs $'worker 1: video a\nworker 0: audio c\nworker 0: video d'
}

test_router_says_who_may_load_a_guard() {
	local drop=()

	(($(</proc/sys/kernel/unprivileged_bpf_disabled))) || skip "anyone may load eBPF programs"
	((EUID)) || drop=(setpriv --bounding-set=-all)
	assert_status 1 "${drop[@]}" "$examples/router" chan 1
	assert_contains "$stderr" "you may not load eBPF programs"
}

run_tests "$@"
