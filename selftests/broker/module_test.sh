#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The module and a broker never both have a name. This unloads the module for a while.

# shellcheck source=broker/lib.sh
. "$(dirname "$0")/lib.sh"

setup() {
	need_root
	[[ ${TE_MODULE-} ]] || skip "needs tools/vm/run"
}

teardown() {
	[[ -e /dev/te || ! ${TE_MODULE-} ]] || insmod "$TE_MODULE"
}

test_the_module_is_loaded_later() {
	wait_until rmmod te 2>/dev/null
	te-broker --socket socket &
	pid[broker]=$!
	wait_until test -S socket
	holder job env TE_BROKER=socket tectl lock file sleep 1000
	insmod "$TE_MODULE"
	turned_away tectl lock file
	assert_status 1 env TE_BROKER=socket tectl lock -n file true
	turned_away env TE_BROKER=socket tectl lock other
	expect "" lock other true
	end broker
	turned_away tectl lock file
	rm file
	turned_away tectl lock file
	end job
	expect "" lock file true
}

test_a_strangers_broker_cannot_keep_a_private_file_from_the_module() {
	wait_until rmmod te 2>/dev/null
	chmod 777 .
	"${as_nobody[@]}" te-broker --socket socket &
	wait_until test -S socket
	holder job "${as_nobody[@]}" env TE_BROKER=socket tectl lock file sleep 1000
	insmod "$TE_MODULE"
	rm file
	install -m 644 /dev/null file
	turned_away tectl lock file
	chmod 600 file
	expect "" lock file true
}

test_a_missing_device_starts_no_broker() {
	assert_status 69 unshare --mount sh -c \
		'mount -t tmpfs none /dev && exec env -u TE_BROKER tectl lock file true'
	assert_contains "$stderr" "pass it into this container"
	[[ ! -e /tmp/te-0 ]] || fail "a broker has started"
}

test_a_test_in_a_guest_has_the_module_and_no_broker() {
	assert_eq "${TE_BROKER-}" off
	assert_contains "$(tectl stats --json)" '"engine":"module"'
	start receiver recv channel
	assert_eq "$(find "/proc/${pid[receiver]}/fd" -lname /dev/te | wc -l)" 1
}

run_tests "$@"
