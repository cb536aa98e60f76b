#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# `tectl ls PATH` finds an object by any path to it, and shows that path.

# shellcheck source=inspect/lib.sh
. "$(dirname "$0")/lib.sh"

setup() {
	need_root
	open=$(mktemp -d /tmp/te-mounts.XXXXXX)
	chmod 755 "$open"
	cd "$open"
	mkdir -m 755 real view
	install -m 644 /dev/null real/lock
	start real/lock "$subject" hold real/lock
}

teardown() {
	rm -rf "${open-}"
}

# mounted MOUNTS COMMAND...: run it in a new mount namespace, after those commands.
mounted() {
	assert_status 0 unshare --mount sh -ec "$1"'; exec "$@"' sh "${@:2}"
}

assert_held_at() {
	assert_json '[.objects[] | .path, .deleted, .holders[].pid]' "[\"$PWD/$1\",${2-false},$pid]"
}

test_a_bind_mount_of_the_file() {
	touch view/file
	mounted 'mount --bind real/lock view/file' tectl ls --json view/file
	assert_held_at view/file
}

test_a_container_that_has_no_other_path() {
	mounted 'mount --bind real view; mount -t tmpfs cover real' \
		"${as_nobody[@]}" tectl ls --json view/lock
	assert_held_at view/lock
}

test_a_new_file_in_the_place_of_a_deleted_one() {
	rm real/lock
	install -m 644 /dev/null real/lock
	mounted 'mount --bind real view' tectl ls --json view/lock
	assert_held_at view/lock true
}

test_a_hard_link_to_a_replaced_file() {
	ln real/lock view/link
	rm real/lock
	run tectl lock -n real/lock -- true
	assert_status 0 tectl ls --json view/link
	assert_held_at view/link
	assert_status 0 "${as_nobody[@]}" tectl ls --json view/link
	assert_json .objects '[]'
}

run_tests "$@"
