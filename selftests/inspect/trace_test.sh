#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# tectl trace.

# shellcheck source=inspect/lib.sh
. "$(dirname "$0")/lib.sh"

setup() {
	need_root
	touch a b
	mounts=()
}

teardown() {
	((${#mounts[@]} == 0)) || umount --lazy "${mounts[@]}"
}

start_trace() {
	tectl trace "$@" >log 2>ready &
	tracer=$!
	wait_until grep -q tracing ready
}

stop_trace() {
	kill -INT "$tracer"
	assert_exit 0 "$tracer"
	stdout=$(<log)
}

# Sets $first, $second and $third.
commit_three() {
	start a tectl send a swordfish
	first=$pid
	start a "$subject" relay a b
	second=$pid
	tectl recv b >/dev/null &
	third=$!
	wait "$first" "$second" "$third"
}

test_a_commit_names_all_three_parties() {
	start_trace --json
	commit_three
	wait_until grep -q '"event":"commit"' log
	stop_trace
	assert_json 'select(.event == "commit") | [.members[] | [.pid, .command, .latency > 0]] | sort_by(.[0])' \
		"[[$first,\"tectl\",true],[$second,\"subject\",true],[$third,\"tectl\",true]]"
	assert_json "select(.pid == $second) | [.event, .op, .path]" "[\"sync\",null,null]
[\"offer\",\"recv\",\"$PWD/a\"]
[\"upcall\",null,null]
[\"offer\",\"send\",\"$PWD/b\"]"
	assert_json 'select(.event == "summary") | [.lost, ([.histogram[].syncs] | add)]' '[0,3]'
	[[ $stdout != *swordfish* ]] || fail "the trace shows a message"
}

test_text_has_events_and_a_histogram() {
	start_trace
	commit_three
	assert_status 1 tectl recv -w 0.05 a
	stop_trace
	for pid in "$first" "$second" "$third"; do
		assert_match "$(grep ' commit  ' log)" " $pid \([a-z]+\) after [0-9.]+ [um]?s"
	done
	assert_match "$stdout" "abort +[0-9]+  [0-9]+ \(tectl\) ETIMEDOUT after"
	assert_match "$stdout" "microseconds to commit +syncs
 +[0-9]+ \.\. [0-9]+ +[1-3]  #"
	assert_contains "$stdout" $'\n0 events lost'
}

test_each_step_on_a_queue_commits_alone() {
	start_trace --json a
	tectl post a swordfish
	tectl sync 'recv a then post a again' >/dev/null
	tectl serve -n -E 0 --tries 1 a -- true
	stop_trace
	assert_eq "$(jq -r 'select(.event == "offer") | .op' log | sort -u)" $'lease\npost\nrecv'
	assert_eq "$(jq 'select(.event == "commit") | .members | length' log | sort -u)" 1
	[[ $stdout != *swordfish* ]] || fail "the trace shows a message"
}

test_filters_by_path() {
	start_trace --json b
	tectl lock a true
	commit_three
	stop_trace
	assert_json 'select(.event == "sync" or .event == "commit") | .pid // (.members | length)' \
		"$second"$'\n'"$third"$'\n3'
}

# assert_offers PID PATH: the trace has one offer, and shows it so.
assert_offers() {
	assert_json 'select(.event == "offer") | [.pid, .path]' "[$1,\"$PWD/$2\"]"
}

# The module goes on calling the object by the inode of its first file.
test_a_path_chooses_an_object_that_outlived_its_first_file() {
	start a "$subject" hold a
	rm a
	touch a
	start_trace --json a
	start b "$subject" hold b
	start a tectl lock a true
	stop_trace
	assert_offers "$pid" a
}

# The tracer is stopped, so that the object is gone before it can ask the module.
test_a_path_chooses_a_file_that_is_made_again() {
	touch c
	start_trace --json a
	kill -STOP "$tracer"
	mv b a
	tectl lock a true &
	wait $!
	tectl lock c true
	kill -CONT "$tracer"
	stop_trace
	assert_offers $! a
}

# With layers on two file systems, a file's device is not that of its mount.
test_a_path_chooses_a_file_on_an_overlay() {
	mkdir lower other merged
	mount -t tmpfs tmpfs other || skip "cannot mount"
	mounts=(other)
	touch lower/l
	mount -t overlay -o lowerdir=other:lower,xino=off overlay merged || skip "needs overlayfs"
	mounts=(merged other)
	start_trace --json merged/l
	tectl lock merged/l true &
	wait $!
	stop_trace
	assert_offers $! merged/l
}

test_filters_by_pid() {
	start a tectl recv --count 2 a >/dev/null
	start_trace --json -p "$pid"
	tectl lock b true
	tectl send a 1
	tectl send a 2
	stop_trace
	assert_json 'select(.event != "summary") | [.event, .pid // (.members | length)]' "[\"commit\",2]
[\"sync\",$pid]
[\"offer\",$pid]
[\"commit\",2]"
}

test_shows_throttling() {
	start_trace --json a
	"$subject" loop send a &
	pid=$!
	"$subject" loop recv a &
	wait_until grep -q '"event":"throttle"' log
	kill "$pid" $!
	stdout=$(grep -m 1 '"event":"throttle"' log)
	assert_json '[.uid, .delay > 0]' '[0,true]'
}

# The ring holds about 25,000 such syncs, and the filter spares printing them.
test_counts_lost_events() {
	start_trace --json a
	kill -STOP "$tracer"
	"$subject" churn 40000
	kill -CONT "$tracer"
	stop_trace
	assert_json '.lost > 0 and .lost < 80000' true
}

test_escapes_hostile_names() {
	ln -s "$subject" "$hostile"
	touch "$hostile.l"
	start_trace "$hostile.l"
	start "$hostile.l" "./$hostile" hold "$hostile.l"
	stop_trace
	assert_contains "$stdout" "$pid ($hostile_shown) take $PWD/$hostile_shown.l"
}

test_refuses_a_missing_path() {
	assert_status 66 tectl trace missing
	[[ ! -e missing ]] || fail "trace created the file"
}

run_tests "$@"
