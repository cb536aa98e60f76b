#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# tectl ls and tectl stats.

# shellcheck source=inspect/lib.sh
. "$(dirname "$0")/lib.sh"

test_lists_holders_and_waiters_oldest_first() {
	local first second

	start gpus tectl sem -j 3 --take 2 gpus -- sleep 600
	first=$pid
	start gpus tectl sem -j 3 gpus -- sleep 600
	second=$pid
	start gpus tectl sync -w 600 'recv jobs then take gpus of 3'
	wait_until shows '"command":"sleep"' 2 gpus

	assert_status 0 tectl ls --json gpus jobs
	assert_json '[.objects[] | [.path, .kind, .slots, .free, [.holders[] | [.pid, .slots]],
		[.waiters[] | [.pid, .uid, .op, .first, .age > 0, .timeout < 600]]]]' \
		"[[\"$PWD/gpus\",\"pool\",3,0,[[$first,[0,1]],[$second,[2]]],[[$pid,$UID,\"take\",false,true,true]]],$(
		)[\"$PWD/jobs\",\"channel\",null,null,[],[[$pid,$UID,\"recv\",true,true,true]]]]"

	assert_status 0 tectl ls
	assert_match "$stdout" "PID +USER +COMMAND +AGE +STATE"
	assert_match "$stdout" "$PWD/gpus: pool of 3, 0 free
 +$first +[a-z]+ +sleep +[0-9.ms]+  holds slots 0-1
 +$second +[a-z]+ +sleep +[0-9.ms]+  holds slot 2
 +$pid +[a-z]+ +tectl +[0-9.ms]+  waits for 1 slot, after another step
$PWD/jobs: channel
 +$pid +[a-z]+ +tectl +[0-9.ms]+  waits to receive"
}

test_creates_nothing() {
	assert_status 66 tectl ls missing
	assert_contains "$stderr" "'missing': No such file"
	[[ ! -e missing ]] || fail "ls created the file"

	touch idle
	assert_status 0 tectl ls idle
	assert_eq "$stdout" "idle: not in use"
	assert_status 66 tectl ls --json idle missing
	assert_eq "$stdout" '{"objects":[]}'
}

test_finds_an_object_by_any_name_of_its_file() {
	start lock "$subject" hold lock
	ln lock hard
	ln -s lock soft
	shows "\"pid\":$pid," 2 hard soft

	rm lock hard
	assert_status 0 tectl ls lock
	assert_contains "$stdout" "$PWD/lock (deleted): lock"
	touch lock
	shows '"deleted":true' 1 lock
}

test_lists_an_anonymous_channel() {
	"$subject" anonymous &
	wait_until shows "\"pid\":$!," 1
	run tectl ls
	assert_match "$stdout" "channel #[0-9]+: anonymous
 +$! .*waits to receive"
}

test_marks_a_stopped_waiter() {
	start c tectl recv c
	kill -STOP "$pid"
	wait_until shows '"away":true' 1 c
	run tectl ls c
	assert_contains "$stdout" "waits to receive (stopped)"
}

test_shows_no_message() {
	start c tectl sync "send c swordfish then recv d as x then if \$x = marlin"
	stdout=$(tectl ls; tectl ls --json; tectl why "$pid"; tectl why --json "$pid"; tectl why --dot "$pid")
	assert_contains "$stdout" "$PWD/d"
	[[ ! $stdout =~ swordfish|marlin ]] || fail "$stdout"
}

test_escapes_hostile_names() {
	ln -s "$subject" "$hostile"
	start "$hostile.l" "./$hostile" hold "$hostile.l"

	run tectl ls "$hostile.l"
	assert_contains "$stdout" "$PWD/$hostile_shown.l: lock"
	assert_contains "$stdout" "  $hostile_shown  "
	run tectl ls --json "$hostile.l"
	assert_json '.objects[0].holders[0].command | explode' \
		'[97,10,27,91,50,74,34,92,38,108,116,59,65533]'
	[[ $stdout != *[$'\e\xff']* ]] || fail "raw bytes in $stdout"
}

test_colours_only_a_terminal() {
	start lock "$subject" hold lock
	on_terminal 'env -u NO_COLOR tectl ls lock'
	assert_contains "$stdout" $'\e[32mholds it'
	on_terminal 'NO_COLOR=1 tectl ls lock'
	assert_contains "$stdout" "s  holds it"
	run tectl ls lock
	[[ $stdout == *"holds it" && $stdout != *$'\e'* ]] || fail "$stdout"
}

test_reports_output_that_cannot_be_written() {
	assert_status 74 sh -c 'tectl ls --json >/dev/full'
}

test_stats_count_what_happened() {
	local before

	before=$(tectl stats --json)
	start c tectl send c hello
	tectl recv c >/dev/null
	assert_status 1 tectl recv -w 0.01 c
	start lock "$subject" hold lock

	assert_status 0 tectl stats --json
	assert_json "(.totals | with_entries(.value -= ($before).totals[.key]) |
		[.syncs, .commits, .aborts, .transactions]) + [.now.leases > 0, .limits.max_message] +
		[.users[] | select(.uid == $UID) | .bytes > 0]" '[4,3,1,2,true,1048576,true]'
	assert_status 0 tectl stats
	assert_match "$stdout" "bytes in a message +1048576"
	assert_match "$stdout" "$(id -un) +[1-9][0-9]* +[0-9.]+%"
}

run_tests "$@"
