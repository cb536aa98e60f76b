#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

test_the_permissions_of_the_file_decide() {
	need_root
	chmod 755 .
	start receiver recv c
	assert_status 66 "${as_nobody[@]}" tectl send c secret
	assert_contains "$stderr" "cannot open 'c' to send: Permission denied"
	assert_status 66 "${as_nobody[@]}" tectl lock c true

	chmod 602 c
	assert_status 66 "${as_nobody[@]}" tectl recv c
	assert_contains "$stderr" "cannot open 'c' to receive: Permission denied"
	assert_status 66 "${as_nobody[@]}" tectl barrier c 1
	assert_status 0 "${as_nobody[@]}" tectl send c shared
	finish receiver shared

	chmod 604 c
	assert_status 0 "${as_nobody[@]}" tectl lock c true
}

test_a_path_that_cannot_be_opened_is_named_safely() {
	refuses 66 "cannot open 'no/\\x1b[2J\\n\\xff' to receive: No such file" \
		recv $'no/\e[2J\n\xff'
}

# contain NAME UID ARGUMENT...: run tectl where the file "shared" is called NAME.
contain() {
	: >"$1"
	unshare --map-user="$2" --map-group="$2" --keep-caps --pid --fork --mount \
		sh -c 'mount --bind shared "$0" && exec tectl "$@"' "$1" "${@:3}"
}

test_containers_meet_on_a_bind_mounted_file() {
	need_root
	: >shared
	contain left 100 send left hello &
	assert_status 0 contain right 200 recv --json right
	assert_eq "$stdout" '{"channel":"right","message":"hello","pid":0,"uid":200,"gid":200}'
	assert_exit 0 $!

	contain left 100 send left again &
	assert_status 0 tectl recv --json shared
	assert_match "$stdout" '"again","pid":[1-9][0-9]+,"uid":0,"gid":0'
}

run_tests "$@"
