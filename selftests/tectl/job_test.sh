#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands
#
# Who holds a lock, changing it in use, flock beside it, and saying what goes on.

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

# A script that starts a program and waits for it.
parent=(sh -c 'sleep 1000 & echo $! >child; wait')

# shell NAME: a process for which locks can be held.
shell() {
	command sleep 1000 &
	pid[$1]=$!
}

says() {
	grep -qsF "$2" "$1.err"
}

test_an_inherited_slot_outlives_the_script() {
	spawn script sem --inherit -j 1 gpu -- "${parent[@]}"
	wait_until test -s child
	end script
	blocks sem -j 1 gpu -- true
	assert_status 0 tectl ls gpu
	assert_match "$stdout" "$(<child) .* holds it, with its children"
	start next sem -j 1 gpu -- sh -c 'echo "$TE_ABANDONED"'
	kill "$(<child)"
	wait "${pid[next]}"
	assert_match "$(<next.out)" '^(1|unknown)$'
}

test_an_inherited_lock_outlives_its_descriptor() {
	spawn job lock --inherit L bash -c 'for fd in {3..255}; do exec {fd}>&-; done; exec sleep 1000'
	holding job
	blocks lock L true
	end job
	expect free lock -n L echo free
}

test_sync_passes_on_only_what_it_took() {
	hold other lock B
	spawn script sync --inherit 'take B or take A' -- "${parent[@]}"
	wait_until test -s child
	end script other
	blocks lock A true
	expect 0 sem -n -j 3 B -- printenv TE_SLOT
}

test_a_shell_holds_and_releases() {
	tectl hold A B ./A
	blocks lock B true
	tectl hold A
	refuses 64 "does not hold 'C'" release --pid $$ A C
	blocks lock A true
	tectl release A B
	expect free lock -n --all A B -- echo free
	refuses 64 "does not hold 'A'" release --pid $$ A
	[[ ! -e C ]] || fail "release has left a file"

	sh -c 'tectl hold A && ! tectl lock -n A true'
	expect free lock -n A echo free
	refuses 64 "use 'tectl hold PATH' in place of" lock 9
}

test_hold_takes_all_or_none_and_prints_slots() {
	hold other sem -j 2 B
	expect $'0\n1' hold --pid $$ -j 2 A B
	blocks hold --pid $$ -j 2 A B
	assert_status 74 eval 'tectl hold --pid $$ -j 2 A >/dev/full'
	expect 1 hold --pid $$ -j 2 A
}

test_hold_ends_with_the_process_that_it_waits_for() {
	shell owner
	hold other lock L
	start agent hold --pid "${pid[owner]}" L
	end owner
	finish agent "" 66
	refuses 66 "does not run" hold --pid "${pid[owner]}" L
}

test_a_nested_job() {
	expect ran lock L sh -c 'tectl lock --reentrant -n L tectl lock --reentrant -s -n L echo ran; :'
	expect ran lock --all A B -- tectl lock --reentrant -n --all B C -- echo ran
	assert_status 1 tectl lock -s L tectl lock --reentrant -n L true
	expect "" lock L sh -c 'sh -ec "tectl hold -n --reentrant L; tectl release --reentrant L; :"
		! tectl lock -n L true'
	assert_status 1 tectl lock L sh -c 'tectl lock --verbose -w 10ms L true; exit'
	assert_contains "$stderr" "an ancestor of this command holds 'L'"

	hold sibling lock L
	blocks lock --reentrant L true
}

test_a_suspended_waiter_is_passed_over_and_keeps_its_place() {
	hold first lock L
	queue suspended lock L
	queue third lock L
	queue fourth lock L
	stop suspended
	end first
	holding third
	kill -CONT "${pid[suspended]}"
	end third
	holding suspended
	waiting fourth
}

test_a_suspended_holder_is_shown() {
	hold holder lock L
	stop holder
	start job lock --verbose L echo ran
	assert_eq "$(<job.err)" "tectl: waiting for 'L', held by ${pid[holder]} (sleep), which is stopped"
	assert_status 0 tectl ls L
	assert_contains "$stdout" "holds it (stopped)"
	assert_status 0 tectl ls --json L
	assert_contains "$stdout" '"slots":[0],"stopped":true'
	assert_status 0 tectl why "${pid[job]}"
	assert_contains "$stdout" "${pid[holder]} (sleep) (stopped)"
	assert_status 0 tectl why "${pid[holder]}"
	assert_contains "$stdout" ", and is stopped."
	end holder
	finish job ran
	assert_match "$(<job.err)" $'\ntectl: the wait took [0-9.]+ seconds$'
}

test_verbose_speaks_only_of_a_wait() {
	assert_status 0 tectl lock --verbose L true
	assert_eq "$stderr" ""
	assert_status 1 tectl recv --verbose -w 10ms c
	assert_match "$stderr" "^tectl: waiting for a partner on 'c'.tectl: gave up after [0-9.]+ seconds$"
}

test_no_writer_gets_in_between_a_conversion() {
	tectl hold L
	queue reader lock -s L
	queue writer lock L
	queue late lock -s L
	tectl hold -s L
	holding reader
	start upgrade hold --pid $$ L
	refuses 75 "deadlock" hold --pid "${pid[reader]}" L
	end reader
	finish upgrade
	waiting writer late
	tectl release L
	holding writer
	waiting late
}

test_a_pool_grows_and_shrinks() {
	local name

	refuses 66 "'Q' is not in use" resize Q 4
	hold a sem -j 1 Q
	for name in b c d; do
		queue "$name" sem -j 1 Q
	done
	expect "" resize Q 3
	holding b
	holding c
	blocks sem -j 3 Q -- true
	refuses 64 "in use with 3 slots, not 2" sem -j 2 Q -- true
	expect "" resize Q 1
	end a b
	waiting d
	end c
	holding d
}

test_two_locks_never_overlap_whatever_is_resized() {
	mkdir L
	hold first lock L
	queue second lock L
	expect "" resize L 3
	blocks lock L true
	blocks sync 'take L'
	waiting second
}

test_flock_and_te_exclude_each_other() {
	local fd

	exec {fd}>B
	flock -s "$fd"
	expect shared lock -n -s --flock B echo shared
	blocks lock --flock B true
	assert_status 9 tectl lock --flock -w 50ms -E 9 --all A B -- true
	spawn job lock --verbose --flock --all A B -- \
		bash -c 'for fd in {3..255}; do exec {fd}>&-; done; exec sleep 1000' {fd}>&-
	wait_until says job "waiting for 'B'"
	wait_until flock -n A tectl lock -n A true
	exec {fd}>&-
	holding job
	assert_status 1 flock -n -s A true
	assert_status 1 flock -n -s B true
	blocks lock B true
	end job
	flock B true
}

test_flock_is_inherited_only_along_with_the_lease() {
	spawn script lock --flock L "${parent[@]}"
	wait_until test -s child
	end script
	flock L rm child

	spawn script lock --flock --inherit L "${parent[@]}"
	wait_until test -s child
	end script
	assert_status 1 flock -w 0.1 L true
	kill "$(<child)"
	expect free lock --flock L echo free
}

test_mode_is_exact() {
	umask 077
	ln -s target link
	expect "" lock --mode 664 --all L link -- true
	blocks send --mode 0622 c x
	expect "" lock --mode 600 L true
	assert_eq "$(stat -c %a L target c | xargs)" "664 664 622"
	refuses 64 "--mode needs an octal mode" lock --mode 648 M true
	refuses 66 "create its directory first" lock --mode 644 no/M true
}

run_tests "$@"
