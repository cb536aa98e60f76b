#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

test_send_or_forward() {
	local either='send c1 5 or recv c2 as x then send c3 $x'

	commit_together "$either" "" 'recv c1' 5
	block_together "$either" 'send c2 7'
	commit_together "$either" "" 'send c2 7' "" 'recv c3' 7
}

test_two_receives_need_two_sends_at_once() {
	local both='(recv a as x then recv b as y or recv b as y then recv a as x) then print $x$y'

	block_together "$both" 'send a 1'
	commit_together "$both" 12 'send a 1' "" 'send b 2' ""
	commit_together "$both" 12 'send b 2 then send a 1' ""
}

test_a_guard_refuses_without_consuming() {
	local guard='recv c as n then if $n -gt 10 then print $n'

	block_together "$guard" 'send c 10'
	block_together "$guard" 'send c eleven'
	commit_together "$guard" 11 'send c 3 or send c 11' ""
}

test_nobody_talks_to_itself() {
	blocks sync 'send c 1 or recv c'
	blocks sync 'send c 1 then recv c'
	start first sync 'send c 1 or recv c'
	assert_status 0 tectl sync 'send c 1 or recv c'
	assert_exit 0 "${pid[first]}"
	assert_eq "$stdout$(<first.out)" 1
}

test_an_order_with_a_cycle_blocks() {
	block_together 'send a 1 then recv b' 'send b 2 then recv a'
}

test_a_stopped_continuation_holds_nobody_up() {
	start stopped sync 'recv ask as x then send answer "stopped:$x"'
	stop stopped
	start willing sync 'recv ask as x then send answer "willing:$x"'
	expect willing:1 sync 'send ask 1 then recv answer'
	finish willing
	kill -CONT "${pid[stopped]}"
	expect stopped:2 sync 'send ask 2 then recv answer'
}

test_a_stopped_party_commits_if_it_needs_no_continuation() {
	start relay sync --arg limit 5 'recv in as n then if $n -lt $limit then
		meet m 1 $n as all then send out $n then print "$n with $all" then exit 4'
	stop relay
	start sink recv out
	expect "" send in 3
	finish sink 3
	kill -CONT "${pid[relay]}"
	finish relay "3 with 3" 4
}

test_a_proxy_forwards_only_when_the_destination_is_ready() {
	commit_together 'send in news' "" 'recv in as m then send out "[$m]"' "" \
		'recv out' '[news]'
}

test_a_message_crosses_a_chain_of_a_hundred() {
	local i

	for i in {1..100}; do
		spawn "link$i" sync "recv c$((i - 1)) as m then send c$i \$m"
	done
	waiting link{1..100}
	assert_status 1 tectl send -w 0.5 c0 early
	start source send c0 baton
	waiting link{1..100} source
	expect baton recv c100
	for i in source link{1..100}; do
		finish "$i"
	done
}
set_timeout a_message_crosses_a_chain_of_a_hundred 300

test_every_relation() {
	local test expr='print begin'

	for test in 'a = a' 'a != b' 'a.c ~ [a-c]?c' '07 -eq 7' '1 -ne 2' '-2 -lt 1' \
		'2 -le 2' '10 -gt 9' '9 -ge 9'; do
		expr+=" then (if $test else print 'not $test')"
	done
	for test in '07 = 7' 'a != a' 'a.c ~ *.h' '1 -eq 2' 'a -ne 2' '1 -lt 1' \
		'3 -le 2' '9 -gt 9' '8 -ge 9'; do
		expr+=" then (if $test then print '$test' else print ok)"
	done
	expect "begin$(printf '\nok%.0s' {1..9})" sync "$expr"
}

test_values_never_become_syntax() {
	local nasty='x" or (exit 9) $y `id`'

	start relay sync --arg v "$nasty" 'recv in as m then send out "$m|$v|$m"'
	start sender sync --arg v "$nasty" 'send in $v'
	expect "$nasty|$nasty|$nasty" recv out
}

test_a_step_combines_several_received_values() {
	commit_together 'recv a as x then recv a as y then recv a as x then send b "$x-$y$x"' "" \
		'send a 1 then send a "" then send a 3 then recv b' 3-3
}

test_arg_is_the_default_for_a_name() {
	local args=(sync --arg x default '(recv c as x else after 0) then send out $x')

	start receiver recv --count 2 out
	expect "" "${args[@]}"
	start sender send c given
	expect "" "${args[@]}"
	finish receiver $'default\ngiven'
}

reply_to_a_named_path() {
	local i cast=('recv ask as to then send $to hello' 'send ask reply' 'recv reply')

	rm -f reply
	start p "sync" "${cast[$1]}"
	start q "sync" "${cast[$2]}"
	[[ $3 != 2 || ! -e reply ]] || fail "a value that did not commit made a file"
	spawn r sync "${cast[$3]}"
	for i in p q r; do
		assert_exit 0 "${pid[$i]}"
	done
	assert_eq "$(<p.out)$(<q.out)$(<r.out)" hello
}

test_a_received_value_can_be_a_path() {
	each_order reply_to_a_named_path 3
}

test_a_bad_value_is_refused_and_the_sync_goes_on() {
	mkfifo fifo
	start server sync 'recv ask as to then recv ask as n then send $to hi then exit $n'
	blocks sync 'send ask fifo then send ask 0'
	blocks sync 'send ask . then send ask 0'
	blocks sync 'send ask missing then send ask 0'
	[[ ! -e missing ]]
	blocks sync 'send ask reply then send ask 256 then recv reply'
	expect hi sync 'send ask reply then send ask 5 then recv reply'
	finish server "" 5

	start doubler sync 'recv c as m then if "$m$m" != ""'
	head -c 600000 /dev/zero >large
	blocks send c <large
	expect "" send c small
	finish doubler

	start matcher sync 'recv c as pattern then if text ~ $pattern'
	blocks send c "$(printf '*%.0s' {1..257})"
	expect "" send c "$(printf '*%.0s' {1..256})"
	finish matcher
}

test_received_values_can_be_numbers() {
	start party sync 'recv c as n then after "${n}ms" then take P of $n as slot then
		recv c as one then meet m $one $slot as all then writable $one then print $all'
	blocks sync 'send c 3 then send c 2000000'
	expect "" sync 'send c 3 then send c 1'
	finish party 0
}

test_slots_and_meetings_feed_later_steps() {
	hold other sem -j 3 P
	start a sync 'take P of 3 as slot then meet m 2 $slot as all then send out $all'
	start b sync 'meet m 2 "b\n"'
	expect $'1\nb' recv out
}

test_the_command_holds_what_was_taken_and_has_the_names() {
	start sender send jobs $'two words\n'
	TE_VAR_other=stale spawn job sync --arg mode fast \
		'recv jobs as job then take L as slot then print taken or recv d as other' -- \
		sh -c 'echo "$TE_VAR_job|$TE_VAR_slot|$TE_VAR_mode|${TE_VAR_other-}"; exec sleep 1000'
	holding job
	assert_eq "$(<job.out)" $'taken\ntwo words\n|0|fast|'
	blocks lock L true
}

test_exit_skips_the_command_but_not_the_other_steps() {
	start receiver recv c
	assert_status 3 tectl sync 'exit 3 then send c 1 then print done then exit 4' -- echo ran
	assert_eq "$stdout" "done"
	finish receiver 1
	assert_status 3 tectl sync 'recv c or (after 50ms then exit 3)' -- echo ran
}

test_a_misspelt_command_consumes_nothing() {
	start sender send c precious
	refuses 69 "cannot run 'ehco': command not found" sync 'recv c as m' -- ehco
	expect precious recv -n c
}

# saved_instead STATUS MESSAGE COMMAND: the file "sent" is received, but not lost.
saved_instead() {
	start sender send c <sent
	refuses "$1" "$2" sync 'recv c as m' -- "$3"
	assert_match "$stderr" 'saved in (.*)'
	cmp sent "${BASH_REMATCH[1]}"
}

test_a_message_is_saved_if_the_command_cannot_have_it() {
	printf 'a\0b' >sent
	saved_instead 65 '$TE_VAR_m cannot hold a value with a NUL' true
	printf '%131063s' "" >sent
	saved_instead 65 'limit of 131072 bytes' true
	printf '%131062s' "" >sent
	start sender send c <sent
	expect 131062 sync 'recv c as m' -- sh -c 'echo ${#TE_VAR_m}'
	echo '#!/no/such/shell' >script
	chmod +x script
	saved_instead 69 'its interpreter is missing' ./script
}

test_descriptors() {
	mkfifo fifo
	exec 7<>fifo
	expect room sync 'readable 7 then print data else writable 7 then print room'
	start reader sync 'readable 7 then print data'
	echo >&7
	finish reader data
	refuses 66 "descriptor 3 is not open" sync 'recv c or readable 3' 3<&-
}

test_an_expression_from_a_file() {
	printf '\xef\xbb\xbf# greet\r\nprint "hello $who"\r\n\tthen print two' >greet
	expect $'hello you\ntwo\nran' sync --arg who you -f greet -- echo ran
	expect 'hello youtwo' sync --raw --arg who you -f - <greet
}

test_limits_are_named() {
	refuses 65 "limit of 1024 in a transaction" sync 'meet m 1025'
	refuses 65 "slots are over the limit of" sync 'take P of 2000000000'
	refuses 65 "limit of 1048576 bytes" sync --arg v "$(printf '%120000s' "")" \
		'send c $v$v$v$v$v$v$v$v$v'
	refuses 65 "limit of 256 bytes" sync "if a ~ $(printf '*%.0s' {1..257})"
	printf 'recv c or %.0s' {1..100000} >wide
	echo never >>wide
	refuses 65 "nodes" sync -n -f wide
}

run_tests "$@"
