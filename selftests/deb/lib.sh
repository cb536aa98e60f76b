# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# These programs follow docs/installing.md in the guest of `make test-deb`, one for
# each boot. A test starts from the system that the one before it has left.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"
# shellcheck source=docs/lib.sh
. "$(dirname "$0")/../docs/lib.sh"

# Only what has been installed is to be found.
PATH=${PATH#"$TE_BUILD/bin:"}
# The reader owns the checkout, and may use sudo.
as_reader=(setpriv --reuid reader --regid reader --init-groups --reset-env)

setup() {
	[[ $HOSTNAME == te-deb ]] || skip "this changes the system: run 'make test-deb'"
	need_source
	chown reader .
}

# type_in COMMANDS: the reader runs them in the checkout, and $stdout has their output.
type_in() {
	run env -C "$TE_SOURCE" "${as_reader[@]}" bash -exc "$1"
	((status == 0)) || fail "status $status from:"$'\n'"$stderr"$'\n'"$stdout"
}

# section HEADING [NUMBER [LANGUAGE]]: set $block.
section() {
	doc_block docs/installing.md "$@"
}

# follow HEADING [NUMBER]
follow() {
	section "$@"
	type_in "$block"
}

# A process that has ended takes a moment to drop its references.
module_is_idle() {
	[[ $(</sys/module/te/refcnt) == 0 ]]
}

# The reader builds an example with pkg-config, and it stands between two tectl.
assert_three_parties_commit() {
	local forwarder sender

	assert_eq "$(stat -c %a /dev/te)" 666
	type_in "cc libte-user/examples/forward.c \$(pkg-config --cflags --libs libte) -o $PWD/forward"
	"${as_reader[@]}" ./forward unused in out &
	forwarder=$!
	assert_status 1 "${as_reader[@]}" tectl send -w 1 in early
	"${as_reader[@]}" tectl send in hello &
	sender=$!
	assert_status 0 "${as_reader[@]}" tectl recv out
	assert_eq "$stdout" hello
	assert_exit 0 "$sender"
	assert_exit 0 "$forwarder"
	wait_until module_is_idle
}

assert_nothing_is_installed() {
	test ! -e /dev/te
	assert_eq "$(find /lib/modules/*/updates /usr/local ~reader/.local \
		! -xtype d 2>/dev/null)" ''
	assert_eq "$(ls -d /var/lib/dkms/te /usr/src/te-* {/etc,/usr/lib}/modules-load.d/te.conf \
		2>/dev/null)" ''
}
