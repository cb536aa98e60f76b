#!/bin/bash
# SPDX-License-Identifier: MIT
# shellcheck disable=SC2016 # variables in single quotes are tectl's
#
# Five processes in one transaction: first without one of them, then with all.
# Whatever it says is checked, and it fails if that is not what happened.

set -eu

declare -A pid=()
deploy='take deploy.lock then send web v2 then send api v2 then send proxy v2'

fail() {
	echo "demo: $*" >&2
	exit 1
}

clean_up() {
	local left

	mapfile -t left < <(jobs -p)
	((${#left[@]} == 0)) || kill "${left[@]}"
	rm -rf "$dir"
}

say() {
	printf '\n%s\n' "$*"
}

show() {
	local word line='    $ tectl'

	for word; do
		[[ $word != *' '* ]] || word="'$word'"
		line+=" $word"
	done
	printf %s "$line"
}

waits() {
	[[ $(tectl why --json "${pid[$1]}" 2>/dev/null) == *'"syncs":['$'\n'* ]]
}

expect_waiting() {
	local deadline=$((SECONDS + 60))

	until waits "$1"; do
		if ((SECONDS > deadline)) || [[ ! -e /proc/${pid[$1]} ]]; then
			fail "$1 does not wait"
		fi
		sleep 0.05
	done
	[[ ! -s $1.out ]] || fail "$1 has received something"
}

start() {
	show "${@:2}"
	tectl "${@:2}" >"$1.out" &
	pid[$1]=$!
	echo " &"
	expect_waiting "$1"
}

# expect_status STATUS ARGUMENT...
expect_status() {
	local status=0

	show "${@:2}"
	echo
	tectl "${@:2}" >foreground.out || status=$?
	sed 's/^/    /' foreground.out
	((status == $1)) || fail "expected status $1, not $status"
}

# expect_done NAME [OUTPUT]
expect_done() {
	wait "${pid[$1]}" || fail "$1 failed"
	[[ $(<"$1.out") == "${2-}" ]] || fail "$1 printed '$(<"$1.out")'"
	printf '    %-6s (pid %d) committed%s\n' "$1" "${pid[$1]}" "${2:+ and received $2}"
}

dir=$(mktemp -d)
trap clean_up EXIT
cd "$dir"

say "Three services must switch to a new version together, or not at all."
echo "web and api are listening. So is a proxy for db, but db itself is not."
start web recv web
start api recv api
start proxy sync 'recv proxy as version then send db $version'

say "A deployment takes a lock and tells all three, in one transaction."
expect_status 1 sync -w 1 "$deploy"
echo "    status 1: timed out"

say "It could not commit, and it changed nothing."
for name in web api proxy; do
	expect_waiting "$name"
	printf '    %-6s (pid %d) still waits, and has received nothing\n' "$name" "${pid[$name]}"
done

say "It tries again, with no time limit. While it waits it does not even hold the lock."
start deploy sync "$deploy"
expect_status 0 lock -n deploy.lock echo 'the lock is free'

say "Now the missing partner arrives."
expect_status 0 recv -w 60 db
[[ $(<foreground.out) == v2 ]] || fail "db did not receive v2"
expect_done web v2
expect_done api v2
expect_done proxy
expect_done deploy

say "All of it happened, in five processes, at one instant."
