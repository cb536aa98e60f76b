#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

test_a_send_lasts_until_a_receiver_has_it() {
	blocks send c hello
	blocks recv c
	start sender send c hello
	expect hello recv -n c
	finish sender
	start receiver recv c
	expect "" send -n c -5
	finish receiver -5
}

test_giving_up_leaves_nothing_behind() {
	assert_status 1 tectl send -w 0.05 c late
	assert_status 9 tectl recv -w 50ms -E 9 c
	assert_status 0 tectl recv -w 0 -E 0 c
	assert_eq "$stdout" ""
}

test_no_message_goes_to_a_killed_receiver() {
	start first recv c
	start second recv c
	start third recv c
	end first
	expect "" send -l c $'one\ntwo'
	finish second one
	finish third two
}

test_large_messages_arrive_whole_and_once() {
	local i

	for i in {1..8}; do
		head -c 1048576 /dev/urandom >"sent$i"
		spawn "s$i" send c <"sent$i"
	done
	tectl recv --raw --count 8 c | split -b 1048576 - got
	for i in {1..8}; do
		finish "s$i"
	done
	assert_eq "$(cksum got* | cut -d ' ' -f 1,2 | sort)" \
		"$(cksum sent* | cut -d ' ' -f 1,2 | sort)"
	blocks recv c

	echo >>sent1
	start receiver recv c
	refuses 65 "limit of 1048576 bytes" send c <sent1
	refuses 65 "line 1 is over the limit of 1048576 bytes" send -l c </dev/zero
	waiting receiver
}

# printed SENT PRINTED [OPTION...], both as formats for printf
printed() {
	local bytes

	printf %b "$1" >sent
	spawn sender send c <sent
	tectl recv "${@:3}" c >got
	finish sender
	bytes=$(printf %b "$2" | cmp - got 2>&1) || fail "for $*: $bytes"
}

test_empty_and_binary_messages_survive() {
	printed '' '\n'
	printed '' '' --raw
	printed 'a\n' 'a\n'
	printed '\0\0377\033\n\n' '\0\0377\033\n\n' --raw
	printed 'a\n' 'a\n\0' -z
}

test_lines_are_sent_one_by_one() {
	start receiver recv -H --count 3 other c
	assert_status 1 tectl send -l -w 1 c <<<$'one\n\nthree\nfour'
	assert_contains "$stderr" "stopped at line 4"
	finish receiver $'c:one\nc:\nc:three'
}

test_json_has_the_sender_and_the_exact_bytes() {
	local ids="\"uid\":$UID,\"gid\":${GROUPS[0]}"

	start text send $'a"\n' $'\e[1m\\é'
	expect '{"channel":"a\"\n","message":"\u001b[1m\\é","pid":'"${pid[text]},$ids}" \
		recv --json $'a"\n'
	start binary send c $'\xffabc'
	expect '{"channel":"c","message":"\ufffdabc","base64":"/2FiYw==","pid":'"${pid[binary]},$ids}" \
		recv c --json
}

test_a_terminal_gets_escapes_unless_raw() {
	start sender send -l c $'\e[2J\ta\n\e[2J'
	SHELL=/bin/sh assert_status 0 script -qec 'tectl recv c; tectl recv --raw c' /dev/null
	assert_eq "$stdout" $'\\x1b[2J\ta\r\n\e[2J'
}

test_waiting_for_a_message_or_a_death() {
	local watch=(sync --arg peer 0 'recv c or (exited $peer then print died)')

	hold peer lock L
	watch[3]=${pid[peer]}
	start watcher "${watch[@]}"
	expect "" send c alive
	finish watcher alive
	start watcher "${watch[@]}"
	end peer
	finish watcher died
	expect died "${watch[@]}"
}

test_else_takes_the_urgent_and_or_takes_both() {
	local i
	local -A count=([urgent]=0 [normal]=0)

	start normal send -l normal "$(printf 'normal\n%.0s' {1..50})"
	start urgent send -l urgent "$(printf 'urgent\n%.0s' {1..50})"
	for i in {1..6}; do
		waiting urgent normal
		expect urgent sync 'recv urgent else recv normal'
	done
	for i in {1..36}; do
		waiting urgent normal
		run tectl sync 'recv urgent or recv normal'
		count[$stdout]=$((count[$stdout] + 1))
	done
	((count[urgent] >= 6 && count[normal] >= 6)) || fail "unfair: ${count[*]@K}"
	end urgent
	expect normal sync 'recv urgent else recv normal'
}

test_refused_messages_stay_with_their_senders_in_order() {
	local name

	for name in a.txt b.wav c.txt d.wav; do
		start "$name" send c "$name"
	done
	blocks sync 'recv c as m then if $m ~ *.mp3'
	expect b.wav sync 'recv c as m then if $m ~ *.wav then print $m'
	finish b.wav
	expect $'a.txt\nc.txt\nd.wav' recv --count 3 c
}

test_nothing_is_taken_for_a_reader_that_has_gone() {
	local reader line

	mkfifo follower.out
	spawn follower recv -f c
	exec {reader}<follower.out
	expect "" send c one
	read -ru "$reader" line
	assert_eq "$line" one
	waiting follower
	stop follower
	exec {reader}<&-
	start sender send c two
	kill -CONT "${pid[follower]}"
	assert_exit 74 "${pid[follower]}"
	assert_contains "$(<follower.err)" "Broken pipe"
	expect two recv -n c
}

test_nothing_is_taken_for_a_full_pipe() {
	local pipe line

	mkfifo follower.out
	exec {pipe}<>follower.out
	run dd if=/dev/zero of=follower.out bs=4096 oflag=nonblock
	start follower recv -f c
	blocks send c early
	start sender send c late
	read -ru "$pipe" line
	assert_eq "$line" late
	finish sender
}

test_nothing_is_taken_for_output_that_cannot_be_written() {
	local args

	start sender send c precious
	for args in 'recv c >/dev/full' 'recv c >&-' 'recv c 1</dev/null' \
		"sync 'recv c' >/dev/full"; do
		assert_status 74 eval "tectl $args"
		assert_contains "$stderr" "cannot write to standard output"
	done
	expect precious recv -n c
}

test_a_message_is_saved_if_the_write_fails_after_all() {
	printf '%1024s' "" >full
	start sender send c precious
	assert_status 74 bash -c 'ulimit -f 1; exec tectl recv c >>full'
	assert_match "$stderr" 'saved in (.*)'
	assert_eq "$(<"${BASH_REMATCH[1]}")" precious
}

test_a_closed_stream_never_becomes_a_channel() {
	start receiver recv c
	assert_status 66 eval "tectl sync 'send c 1 then send missing/d 2' <&- >&- 2>&-"
	assert_status 71 eval 'tectl send c <&-'
	assert_contains "$stderr" "cannot read standard input"
	waiting receiver
}

run_tests "$@"
