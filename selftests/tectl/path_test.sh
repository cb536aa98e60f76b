#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A lock whose file or directory is replaced while it is held, and by whom.

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

test_the_path_keeps_reaching_the_lock() {
	local change

	mkdir -p build/deep
	hold job lock build/deep/L
	while read -r change; do
		eval "$change"
		run tectl lock -n build/deep/L true
		((status == 1)) || fail "status $status after: $change: $stderr"
	done <<-'END'
		sed -i s/a/b/ build/deep/L
		mv build/deep/L build/deep/L~
		rm -rf build && mkdir -p build/deep
		mv build old && mkdir -p build/deep
		mv build/deep build/other && cp -r build/other build/deep
		rm -r build/deep && mkdir -p build/deep/L
	END
	blocks lock old/deep/L true
	end job
	expect free lock -n build/deep/L echo free
}

test_a_file_that_was_moved_and_then_deleted() {
	mkdir folder
	hold job lock first
	mv first folder/second
	rm -r folder
	mkdir folder
	blocks lock folder/second true
	blocks lock first true
	expect free lock -n folder/first echo free
}

test_using_a_moved_directory_does_not_free_its_old_path() {
	mkdir build
	hold job lock build/L
	mv build old
	rm old/L
	blocks lock old/L true
	mkdir build
	blocks lock build/L true
}

test_a_shell_can_release_a_lock_whose_file_has_gone() {
	tectl hold L
	rm L
	tectl release L
	expect free lock -n L echo free
}

test_one_held_lock_is_moved_over_another() {
	hold a lock A
	hold b lock B
	mv B A
	refuses 75 "replaced while ${pid[a]} (sleep) held its lock" lock A true
	end a
	blocks lock A true
}

# Root stays out of the locks, since no file denies it.
setup() {
	alice=(setpriv --reuid=4001 --regid=4001 --clear-groups)
	bob=(setpriv --reuid=4002 --regid=4002 --clear-groups)
	chmod 777 .
}

# hold_as NAME ARGUMENT...: the same as hold, as the user of that name.
hold_as() {
	local -n user=$1

	"${user[@]}" tectl "${@:2}" -- sleep 1000 &
	pid[$1]=$!
	holding "$1"
}

test_another_user_makes_the_file_again() {
	need_root
	hold_as alice lock L
	rm L
	assert_status 1 "${bob[@]}" tectl lock -n --mode 644 L true
	assert_status 1 "${alice[@]}" tectl lock -n L true
}

test_a_stranger_neither_blocks_a_private_lock_nor_runs_beside_it() {
	need_root
	hold_as bob lock L
	rm L
	assert_status 75 "${alice[@]}" tectl lock L true
	assert_contains "$stderr" "while ${pid[bob]} (sleep) held"
	end bob
	assert_status 0 "${alice[@]}" tectl lock -n L true
}

test_nor_gets_at_one_that_was_moved_away() {
	need_root
	hold_as alice lock L
	mv L moved
	assert_status 75 "${bob[@]}" tectl lock --mode 666 L true
	assert_contains "$stderr" "while ${pid[alice]} (sleep) held"
	assert_status 75 "${bob[@]}" tectl resize L 2
	assert_status 1 "${alice[@]}" tectl lock -n moved true
}

test_nor_imposes_a_size() {
	need_root
	"${bob[@]}" tectl sync 'recv c then take L of 7' 2>bob.err &
	pid[bob]=$!
	waiting bob
	rm L
	assert_status 0 "${alice[@]}" tectl lock -n L true
	assert_exit 66 "${pid[bob]}"
	assert_contains "$(<bob.err)" "the file has been replaced"
}

test_a_denial_gives_the_owner_the_mode_and_the_cure() {
	need_root
	tectl lock L true
	assert_status 66 "${alice[@]}" tectl lock L true
	assert_contains "$stderr" "belongs to root and has mode 0600; have its owner run 'chmod 644' on it"
	assert_contains "$stderr" "--mode 644"
	mkdir -m 755 closed
	assert_status 66 "${alice[@]}" tectl lock closed/L true
	assert_contains "$stderr" "the directory 'closed' belongs to root and has mode 0755"

	hold job sem --mode 644 -j 2 P
	assert_status 66 "${alice[@]}" tectl resize P 3
	assert_contains "$stderr" "'chmod 666'"
	assert_status 66 "${alice[@]}" tectl release --pid "${pid[job]}" P
	assert_contains "$stderr" "is another user's"
}

run_tests "$@"
