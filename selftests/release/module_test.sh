#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The released libraries, tectl and examples work with today's module.

# shellcheck source=examples.sh
. "$(dirname "$0")/examples.sh"

setup() {
	use_libraries_and_tectl_of "$released"
	need_engine
	today=$TE_BUILD/bin/tectl
}

test_tectl_meets_todays() {
	"$today" serve upper -- tr a-z A-Z &
	assert_eq "$(tectl call upper hello)" HELLO
	"$today" exchange meeting 2 new >/dev/null &
	assert_eq "$(tectl exchange meeting 2 old | sort)" $'new\nold'
}

test_tectl_shares_locks_with_todays() {
	local holder

	"$today" lock lock sh -c ': >held; exec sleep 3600' &
	holder=$!
	wait_until test -e held
	assert_status 1 tectl lock -n lock true
	kill -KILL "$holder"
	assert_status 0 tectl lock lock printenv TE_ABANDONED
	assert_eq "$stdout" 1
	assert_status 1 tectl sem -j 1 pool -- "$today" sem -n -j 1 pool -- true
}

lists() {
	[[ $(tectl ls --json chan) == *\"pid\":$1,* ]]
}

test_tectl_inspects() {
	tectl send chan hello &
	wait_until lists $!
	assert_status 0 tectl ls --json chan
	assert_eq "$(jq -r '.objects[].path' <<<"$stdout")" "$PWD/chan"
	run tectl why $!
	assert_match "$stdout" "send.*chan"
	assert_status 0 tectl stats --json
	jq -e '.totals.syncs > 0' <<<"$stdout" >/dev/null
}

test_tectl_traces() {
	need_root
	touch chan
	tectl trace --json chan >log 2>ready &
	wait_until grep -q tracing ready
	tectl send chan hello &
	tectl recv chan >/dev/null
	wait_until grep -q "\"event\":\"commit\".*\"pid\":$!," log
}

run_tests "$@"
