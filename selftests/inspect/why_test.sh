#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# tectl why.

# shellcheck source=inspect/lib.sh
. "$(dirname "$0")/lib.sh"

why() {
	wait_until settled
	assert_status 0 tectl why "$@"
}

# says PID TEXT
says() {
	[[ $(tectl why "$1") == *"$2"* ]]
}

# go_on PID PATH: have a holder wait for its second pool.
go_on() {
	kill -USR1 "$1"
	wait_until shows "\"tid\":$1," 1 "$2"
}

test_names_the_partner_and_the_holders() {
	local first second sender

	start gpus tectl sem -j 2 gpus -- "$subject" hold l1
	first=$pid
	start gpus "$subject" hold gpus
	second=$pid
	wait_until test -e l1
	start jobs tectl send jobs x
	sender=$pid
	start jobs tectl sync -w 600 'recv jobs then take gpus of 2'

	why "$pid"
	assert_text "$pid (tectl) has waited for TIME, and gives up in TIME.
  It could receive on jobs from $sender (tectl),
  but then needs a slot of gpus, which $first (subject) and $second (subject) have held for TIME.

$sender (tectl) has waited for TIME.
  It could send on jobs to $pid (tectl)."

	why --json "$pid"
	assert_json '[[.syncs[0].steps[] | select(.object) | [.op, .state]], [.others[].pid],
		[.objects[].holders[].pid], .deadlock]' \
		"[[[\"recv\",\"possible\"],[\"take\",\"held\"]],[$sender],[$first,$second],null]"

	why "$second"
	assert_text "$second is not waiting in any sync that you may see.
  It has held slot 1 of gpus for TIME."
}

test_tells_each_branch() {
	start a tectl sync "send a 1 or (take l then recv b) or after 1h or exited $$"
	why "$pid"
	stdout=${stdout/descriptor [0-9]/descriptor N}
	assert_text "$pid (tectl) has waited for TIME.
  Either:
    It needs to send on a, where nobody receives.
  Or:
    It could take l,
    but then needs to receive on b, where nobody sends.
  Or:
    It needs another TIME to pass.
  Or:
    It needs descriptor N to be readable."
}

test_counts_who_is_missing_from_a_meeting() {
	local mate odd

	start m tectl barrier m 4
	mate=$pid
	start m tectl barrier m 3
	odd=$pid
	start m tectl barrier m 4
	why "$pid"
	assert_contains "$stdout" "needs a meeting of 4 on $PWD/m with $mate (tectl), $(
	)where 2 more must come; $odd (tectl) is there, but expects 3."
}

test_finds_the_end_of_a_long_chain() {
	"$subject" chain 20 &
	wait_until shows '"op":"send"' 20
	start c0 tectl send c0 x
	why "$pid"
	assert_contains "$stdout" "but then needs to send on $PWD/c20, where nobody receives."
	assert_contains "$stdout" "Of 21 syncs that play a part, 7 are shown"
}

test_says_when_the_orders_clash() {
	start a tectl sync 'send a 1 then recv b'
	start a tectl sync 'send b 1 then recv a'
	why "$pid"
	assert_contains "$stdout" "No step lacks a partner, yet they make no transaction."
}

test_finds_a_deadlock_across_three_pools() {
	local a b c

	start a "$subject" hold a b
	a=$pid
	start b "$subject" hold b c
	b=$pid
	start c "$subject" hold c a
	c=$pid
	go_on "$a" b
	go_on "$b" c
	why "$a"
	[[ $stdout != *eadlock* ]] || fail "a chain was taken for a cycle: $stdout"

	go_on "$c" a
	start a tectl lock a true
	why "$pid"
	assert_contains "$stdout" "
Deadlock:
  $a (subject) needs $PWD/b, held by $b (subject).
  $b (subject) needs $PWD/c, held by $c (subject).
  $c (subject) needs $PWD/a, held by $a (subject)."
	why --json "$b"
	assert_json '.deadlock | [.certain, [.cycle[] | [.pid, .holder]]]' \
		"[true,[[$b,$c],[$c,$a],[$a,$b]]]"
	why --dot "$a"
	assert_eq "$(grep -c color=red <<<"$stdout")" 6
	assert_match "$stdout" "^digraph why \{.*p$a -> o[0-9]+ \[label=\"take\".*\}$"
}

test_a_watch_on_the_output_is_no_way_out() {
	tectl lock l tectl sync 'take l then print x' > >(cat) &
	pid=$!
	wait_until says "$pid" "  It needs $PWD/l, which $pid (tectl) has held"
	says "$pid" $'\nDeadlock:'
}

test_a_cycle_with_another_branch_is_no_deadlock() {
	local first

	start a "$subject" hold a b
	first=$pid
	start a tectl lock b tectl sync 'take a or recv c'
	go_on "$first" b
	why --json "$first"
	assert_json '[[.others[].pid], .deadlock]' "[[$pid],null]"
}

test_a_cycle_is_a_deadlock_only_if_every_slot_is_in_it() {
	local outsider first

	start slots tectl sem -j 2 slots -- "$subject" hold other lock
	outsider=$pid
	wait_until shows "\"pid\":$pid," 1 other
	start slots "$subject" hold slots lock
	first=$pid
	start slots tectl lock lock tectl sem -w 600 -j 2 slots -- true
	go_on "$first" lock
	why "$first"
	[[ $stdout != *eadlock* ]] || fail "a holder that runs was overlooked: $stdout"

	go_on "$outsider" lock
	why "$first"
	assert_contains "$stdout" $'\nDeadlock:\n'
	assert_contains "$stdout" "It lasts until $pid (tectl) gives up, in "
}

test_finds_a_deadlock_through_a_shell() {
	tectl lock l sh -c 'tectl lock l true; :' &
	wait_until shows '"op":"take"' 1 l
	why $!
	assert_contains "$stdout" "But one of its descendants is:"
	assert_match "$stdout" "Possible deadlock:
  [0-9]+ \(tectl\) needs $PWD/l, held by $! \(sh\), which may be waiting for its descendant"
}

test_finds_a_deadlock_through_the_line_of_waiters() {
	local reader

	start l tectl lock -s l sh -c 'until [ -e go ]; do sleep 0.1; done; exec tectl lock -s l true'
	reader=$pid
	start l tectl lock l true
	touch go
	wait_until shows '"op":"take"' 2 l
	why "$reader"
	assert_contains "$stdout" "It needs a share of $PWD/l, for which $pid (tectl) came first."
	assert_contains "$stdout" "Deadlock:
  $reader (tectl) needs a share of $PWD/l, in line behind $pid (tectl).
  $pid (tectl) needs $PWD/l, held by $reader (tectl)."
}

test_doubts_a_deadlock_of_a_process_that_can_go_on() {
	"$subject" threads l &
	wait_until shows '"op":"take"' 1 l
	why $!
	assert_match "$stdout" "in thread [0-9]+, .*Possible deadlock:.*which has other threads"

	"$subject" queue m &
	wait_until shows '"op":"take"' 1 m
	why $!
	assert_match "$stdout" "Possible deadlock:.*which has an event loop"
}

test_says_that_a_continuation_has_not_answered() {
	local mute

	start c "$subject" mute c
	mute=$pid
	start c tectl send c x
	wait_until says "$pid" "Its continuation has not answered for "
	run tectl why --json "$pid"
	assert_json '.others[] | [.pid, .unanswered > 0]' "[$mute,true]"
}

test_follows_what_a_continuation_revealed() {
	start a "$subject" relay a b
	start a tectl send a x
	wait_until says "$pid" "led to these steps:
    It needs to send on $PWD/b, where nobody receives."
}

# Any order of the 12 might be the one whose last message is accepted.
start_maze() {
	local i maze=''

	for ((i = 0; i < 12; i++)); do
		tectl send c "$i" &
		maze+="recv c as v$i then if \$v$i != x then "
	done
	wait_until shows '"op":"send"' 12 c
	steps="$maze(if \$v11 = out or never)"
}

test_says_for_how_long_a_search_has_run_and_where_it_fans_out() {
	start_maze
	start c tectl sync "$steps"
	wait_until says "$pid" "It has been searching for a transaction for "
	wait_until says "$pid" "fans out most at its step 1, a recv on $PWD/c that has 12 possible partners."
	wait_until says "$pid" "Its search is throttled, and has been for "
	assert_status 0 tectl why --json "$pid"
	assert_json '.syncs[0] | [.searched > .slowed, .slowed > 0, [.steps[] | select(.fans_out).op]]' \
		'[true,true,["recv"]]'

	# The same search, as a poll.
	assert_status 65 tectl sync -n "$steps"
	assert_contains "$stderr" "the search was cut short"
	assert_status 65 tectl sync "$steps else print idle"
	assert_eq "$stdout" ""
}

test_escapes_hostile_names() {
	ln -s "$subject" "$hostile"
	start "$hostile.l" "./$hostile" hold "$hostile.l"
	start "$hostile.l" tectl lock "$hostile.l" true
	why "$pid"
	assert_match "$stdout" $'^[^\n\e]*\n[^\n\e]*$'
	assert_contains "$stdout" "needs $PWD/$hostile_shown.l, which "
	assert_contains "$stdout" " ($hostile_shown) has held"
	why --dot "$pid"
	assert_contains "$stdout" '/a\\n\\x1b[2J\"\\&amp;lt;\\xff.l"];'
}

test_refuses_what_is_no_process() {
	assert_status 64 tectl why
	assert_status 64 tectl why twelve
	assert_status 64 tectl why --json --dot 1
	assert_status 66 tectl why 2147483647
	assert_contains "$stderr" "there is no process 2147483647"
}

run_tests "$@"
