# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For tests of brokers that start themselves. Those live under /tmp, so each such test
# makes a /tmp of its own, and the harness ends the brokers with the test.

# shellcheck source=tectl/lib.sh
. "$(dirname "$0")/../tectl/lib.sh"

# new_tmp NAME [FOLDER...]: make a mount namespace whose /tmp is the folder NAME.tmp, for enter.
# The FOLDERs, the build and the test's folder stay where they are, even if that is under /tmp.
new_tmp() {
	local user=()

	((EUID == 0)) || user=(--map-current-user --keep-caps)
	unshare "${user[@]}" --mount true 2>/dev/null || skip "needs a mount namespace"
	mkdir -m 1777 "$1.tmp"
	# shellcheck disable=SC2016 # the inner shell's variables
	unshare "${user[@]}" --mount bash -ec '
		for keep in "${@:2}"; do
			[[ $keep == /tmp/* ]] || continue
			mkdir -p "$1${keep#/tmp}"
			mount --bind "$keep" "$1${keep#/tmp}"
		done
		mount --rbind "$1" /tmp
		exec sleep 1000' - "$PWD/$1.tmp" "$PWD" "${@:2}" "$TE_BUILD" 2>"$1.err" &
	pid[$1]=$!
	holding "$1"
}

# enter NAME: set $inside to the words that run a command there, with no broker named.
enter() {
	inside=(nsenter -t "${pid[$1]}" --mount "--wd=$PWD")
	((EUID == 0)) || inside+=(--user --preserve-credentials)
	inside+=(env -u TE_BROKER)
}

# processes_in NAME COMMAND: set $found to the pids of those that run in that namespace.
processes_in() {
	local process name

	found=()
	for process in /proc/[0-9]*; do
		read -r name 2>/dev/null <"$process/comm" || continue
		[[ $name != "$2" || ! $process/ns/mnt -ef /proc/${pid[$1]}/ns/mnt ]] ||
			found+=("${process#/proc/}")
	done
}

# has_brokers NAME COUNT: $brokers is then their pids.
has_brokers() {
	processes_in "$1" te-broker
	brokers=("${found[@]}")
	((${#brokers[@]} == $2))
}

# has_warden NAME: one that keeps a file open. $warden is then its pid.
has_warden() {
	processes_in "$1" te-warden
	warden=${found[0]-}
	[[ $warden && -e /proc/$warden/fd/2 ]]
}

# kill_broker NAME
kill_broker() {
	wait_until has_brokers "$1" 1
	kill -KILL "${brokers[0]}"
	wait_until has_brokers "$1" 0
}

# holder NAME COMMAND...: run it in the background, until it has become sleep.
holder() {
	"${@:2}" >"$1.out" 2>"$1.err" &
	pid[$1]=$!
	holding "$1"
}

# turned_away COMMAND...: it gets status 75, the cause and the cure, and runs nothing.
turned_away() {
	assert_status 75 "$@" echo ran
	assert_eq "$stdout" ""
	assert_contains "$stderr" "another engine has this name"
	assert_contains "$stderr" "TE_BROKER=SOCKET"
}
