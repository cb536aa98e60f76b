#!/bin/bash
# SPDX-License-Identifier: MIT
#
# Usage: tools/bench/broker.sh BUILD SECONDS [ROW...]
#
# Measure the broker on this machine. SECONDS may be empty.

set -eu

build=$(readlink -f "$1")
bench=("$build/bench/te-bench" ${2:+--time "$2"})
shift 2
(($#)) || set -- pingpong exchange call bulk lock request pingpong_busy stream workers wide \
	two_locks philosophers lock_in_order job_and_slot barrier server_scale lock_command latency \
	py_pingpong py_stream py_lock pingpong_1cpu stream_1cpu first_command idle
PATH=$build/bin:$PATH
dir=$(mktemp -d)
export TE_BROKER=$dir/socket

# The first command of a user, in a /tmp and among processes that end with it.
first_command() {
	local i times=()

	for ((i = 0; i < 11; i++)); do
		# shellcheck disable=SC2016 # the inner shell's variables
		times+=("$(cd "$build/bin" && env -u TE_BROKER \
			unshare --map-root-user --mount --pid --fork --mount-proc bash -ec '
			mount --bind . /mnt && mount -t tmpfs none /tmp
			start=${EPOCHREALTIME/[.,]}
			/mnt/tectl lock /tmp/lock true
			echo $((${EPOCHREALTIME/[.,]} - start))')")
	done
	echo "first_command  $(printf '%s\n' "${times[@]}" | sort -n | sed -n 6p) us, the median of 11"
}

# A broker with one client that waits.
idle() {
	local before after

	tectl recv -w 7 "$dir/channel" &
	# By then the timer with which a broker begins has run out.
	sleep 4
	read -r before _ <"/proc/$broker/schedstat"
	sleep 2
	read -r after _ <"/proc/$broker/schedstat"
	echo "idle           $((after - before)) ns of CPU in 2 s," \
		"$(awk '/VmRSS/ { print $2 }' "/proc/$broker/status") KiB resident"
	# Any other status means that the client did not wait.
	wait $! || (($? == 1))
}

# with_broker CPUS COMMAND...
with_broker() {
	taskset -c "$1" te-broker --socket "$TE_BROKER" &
	broker=$!
	until tectl sync 'after 0' 2>/dev/null; do
		kill -0 "$broker"
		sleep 0.01
	done
	"${@:2}"
	kill "$broker"
	wait "$broker"
	broker=
}

trap '[[ ! ${broker-} ]] || kill "$broker"; rm -rf "$dir"' EXIT
cpus=$(taskset -cp $$) && cpus=${cpus##* }
rows=()
for row; do
	[[ $row == *_1cpu || $row == first_command || $row == idle ]] || rows+=("$row")
done
((${#rows[@]} == 0)) || with_broker "$cpus" "${bench[@]}" "${rows[@]}"
for row; do
	case $row in
	*_1cpu) with_broker "${cpus%%[-,]*}" taskset -c "${cpus%%[-,]*}" "${bench[@]}" "$row" ;;
	first_command) first_command ;;
	idle) with_broker "$cpus" idle ;;
	esac
done
