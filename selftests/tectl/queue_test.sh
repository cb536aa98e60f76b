#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=docs/lib.sh
. "$(dirname "$0")/../docs/lib.sh"

teardown() {
	[[ ! -d mnt ]] || umount --lazy mnt 2>/dev/null || true
}

# lists TEXT [PATH]: ls says so.
lists() {
	[[ $(tectl ls "${@:2}") == *"$1"* ]]
}

test_jobs_outlive_their_poster_in_order() {
	seq 100 | tectl post -l q
	assert_status 0 tectl ls q
	assert_contains "$stdout" "q: channel, 100 messages (192 bytes), 0 on lease"
	expect "$(seq 100)" recv -c 100 q
	blocks recv q
}

test_a_post_waits_while_the_queue_is_full() {
	expect "" post -b 1 q a
	blocks post -b 1 q b
	assert_status 7 tectl post -w 0.05 -E 7 -b 1 q b
	start poster post -b 1 q b
	assert_status 0 tectl why "${pid[poster]}"
	assert_contains "$stdout" "whose queue is full with 1 message, for a limit of 1"
	expect $'a\nb' recv -c 2 q
	finish poster
}

test_dropping() {
	assert_status 0 tectl post -l -b 2 --drop new q $'a\nb\nc\nd\ne'
	assert_contains "$stderr" "dropped 3 messages"
	assert_status 0 tectl post -b 2 --drop old q f
	assert_contains "$stderr" "dropped 1 message,"
	expect $'b\nf' recv -c 2 q
	refuses 64 "--drop takes 'new' or 'old', not 'all'" post --drop all q a
	refuses 64 "-b" post -b 0 q a
}

test_the_step() {
	expect "" sync 'post a 1 of 1 then post post post'
	blocks sync 'post a 2 of 1'
	blocks sync 'post b x then recv b'
	expect post sync 'recv a as x then recv post as post then post a $post of 1 then print $post'
	expect post recv a
	refuses 64 "expected a number of messages, 1 or more, not '0'" sync 'post a x of 0'
}

test_why_explains_a_wait_for_the_reply_to_a_post() {
	start asker sync 'post requests hello then recv replies'
	assert_status 0 tectl why "${pid[asker]}"
	assert_contains "$stdout" "queued only when its transaction commits"
	start mover sync 'recv replies as r then post done $r'
	assert_status 0 tectl why "${pid[mover]}"
	[[ $stdout != *"only when"* ]] || fail "$stdout"
}

test_a_killed_job_comes_back_ahead_of_younger_ones() {
	expect "" post -l q $'old\nyoung'
	spawn server serve --tries 2 q -- sh -c 'echo $$ >job; exec sleep 1000'
	wait_until test -s job
	assert_status 0 tectl ls --json q
	assert_contains "$stdout" '"messages":2,"bytes":8,"leased":1,"holders":[{"pid":'"$(<job),"
	assert_status 0 tectl stats --json
	assert_eq "$(jq '.now | .messages >= 2 and .bytes >= 8 and .leased >= 1' <<<"$stdout")" true
	end server
	lists "1 on lease" q
	kill -STOP "$(<job)"
	wait_until lists "has a message on lease (stopped)" q
	kill -KILL "$(<job)"
	wait_until lists "0 on lease" q
	expect $'old 2\nyoung 1' serve -n -E 0 --tries 2 q -- sh -c 'echo "$(cat) $TE_TRY"'
	blocks recv q
}

test_a_job_that_keeps_failing_is_saved() {
	expect "" post -l q $'bad\ngood'
	assert_status 1 tectl serve -n -j 2 --tries 3 q -- \
		sh -c 'job=$(cat); echo "$job $TE_TRY"; [ "$job" = good ]'
	assert_eq "$(sort <<<"$stdout")" $'bad 1\nbad 2\nbad 3\ngood 1'
	assert_contains "$stderr" "a message on 'q' has failed 3 times, and is saved in "
	assert_eq "$(<"${stderr##* }")" bad

	expect "" post q worse
	assert_status 74 env TMPDIR=missing tectl serve -n --tries 1 q -- false
	assert_contains "$stderr" "stays on 'q'"
	expect worse recv q
}

test_the_server_finishes_its_jobs_after_sigterm() {
	spawn server serve -j 2 --tries 1 q -- sh -c ': >began; exec tectl recv gate'
	expect "" post q job
	wait_until test -e began
	kill -TERM "${pid[server]}"
	expect "" send gate "done"
	finish server "done"
	blocks recv q
}

test_a_queue_follows_its_file() {
	expect "" post q a
	lists "$PWD/q: channel, 1 message"
	mv q moved
	blocks recv q
	expect a sync 'recv moved as m then post moved $m then print $m'
	rm moved
	blocks recv moved
	! lists "$PWD/moved" || fail "$(tectl ls)"
}

test_a_queue_keeps_no_mount_busy() {
	need_root
	mkdir mnt
	mount -t tmpfs queue mnt || skip "cannot mount"
	expect "" post mnt/q a
	lists "$PWD/mnt/q: channel, 1 message"
	wait_until umount mnt 2>/dev/null
	wait_until eval '! lists "$PWD/mnt/q"'
}

test_the_permissions_of_the_file_decide() {
	need_root
	chmod 755 .
	expect "" post q secret
	assert_status 0 "${as_nobody[@]}" tectl ls
	[[ $stdout != *"$PWD/q"* ]] || fail "$stdout"
	chmod 602 q
	assert_status 0 "${as_nobody[@]}" tectl post q more
	assert_status 66 "${as_nobody[@]}" tectl post --drop old q more
	assert_status 0 "${as_nobody[@]}" tectl ls
	assert_contains "$stdout" "$PWD/q: channel, 2 messages"
}

# cook HEADING [NUMBER]: run that block of docs/queues.md.
cook() {
	need_source
	doc_block docs/queues.md "$@"
	assert_status 0 sh -ec "$block"
}

test_the_recipe_for_a_spooler() {
	printf '#!/bin/sh\n%s\n' '[ "$TE_TRY" = 2 ] && echo "$1"' >encode
	chmod +x encode
	touch a.wav "b c.wav"
	cook "A job spooler"
	cook "A job spooler" 2
	assert_eq "$(sort <<<"$stdout")" $'a.wav\nb c.wav'
}

test_the_recipe_for_a_feed() {
	printf '#!/bin/sh\nseq 200\n' >sensor
	chmod +x sensor
	cook "A latest-value feed"
	expect 200 recv latest
}

test_the_recipe_for_a_counter() {
	need_source
	doc_block docs/queues.md "A shared counter"
	assert_eq "$( (for _ in 1 2 3; do sh -ec "$block" & done; wait) | sort)" $'1\n2\n3'
}

run_tests "$@"
