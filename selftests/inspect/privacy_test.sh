#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What one user sees of another.

# shellcheck source=inspect/lib.sh
. "$(dirname "$0")/lib.sh"

setup() {
	need_root
	open=$(mktemp -d /tmp/te-privacy.XXXXXX)
	chmod 755 "$open"
	cd "$open"
	install -m 666 /dev/null public
}

teardown() {
	rm -rf "${open-}"
}

test_an_object_is_shown_to_those_who_may_open_it() {
	start private tectl recv private
	"$subject" anonymous &
	wait_until shows "\"pid\":$!," 1
	assert_status 0 "${as_nobody[@]}" tectl ls
	assert_eq "$stdout" ""
	assert_status 66 "${as_nobody[@]}" tectl ls private
	assert_contains "$stderr" "Permission denied"
	assert_status 0 "${as_nobody[@]}" tectl why "$pid"
	assert_eq "$stdout" "$pid is not waiting in any sync that you may see."

	chmod 602 private
	assert_status 0 "${as_nobody[@]}" tectl ls
	assert_match "$stdout" "$pid +root +tectl"
	chmod 700 .
	assert_status 0 "${as_nobody[@]}" tectl ls
	assert_eq "$stdout" ""
}

test_another_users_sync_shows_only_its_visible_steps() {
	local waiter

	start public tectl sync 'recv public then send private x'
	waiter=$pid
	start public "${as_nobody[@]}" tectl send public x
	wait_until settled
	assert_status 0 "${as_nobody[@]}" tectl why "$pid"
	assert_text "$pid (tectl) has waited for TIME.
  It could send on public to $waiter (tectl).

$waiter (tectl) has waited for TIME.
  It is another user's. Of its steps, you may see these:
    It could receive on public from $pid (tectl).

No step that you may see lacks a partner, but others are hidden from you."
	assert_status 0 "${as_nobody[@]}" tectl why --json "$pid"
	assert_json '[.others[0].partial, [.others[0].steps[].op], [.objects[].path]]' \
		"[true,[\"recv\"],[\"$PWD/public\"]]"

	assert_status 0 tectl why "$pid"
	assert_contains "$stdout" "but then needs to send on $PWD/private, where nobody receives."
}

test_stats_show_a_user_only_their_own_quota() {
	start private tectl recv private
	start public "${as_nobody[@]}" tectl recv public
	run "${as_nobody[@]}" tectl stats --json
	assert_json '[[.users[].uid], .now.waiting]' '[[65534],1]'
	run tectl stats --json
	assert_json '[0, 65534] - [.users[].uid]' '[]'
}

test_pids_are_in_the_readers_namespace() {
	start lock "$subject" hold lock
	assert_status 0 unshare --pid --fork --mount-proc tectl ls --json lock
	assert_json '[.objects[].holders[].pid]' '[0]'
}

test_trace_says_who_may_use_it() {
	need_module "only it has tracepoints"
	assert_status 71 "${as_nobody[@]}" tectl trace
	assert_contains "$stderr" "trace needs root, or CAP_BPF and CAP_PERFMON"
}

run_tests "$@"
