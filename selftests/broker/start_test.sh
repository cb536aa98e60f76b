#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The broker starts itself, keeps nothing of its starter's, and leaves.

# shellcheck source=broker/lib.sh
. "$(dirname "$0")/lib.sh"

setup() {
	[[ ! -e /dev/te ]] || skip "the module is loaded"
	new_tmp a
	enter a
	home=a.tmp/te-$EUID
}

test_fifty_commands_at_once_share_one_broker() {
	local i jobs=()

	echo 0 >count
	for ((i = 0; i < 50; i++)); do
		# shellcheck disable=SC2016 # the inner shell's variable
		"${inside[@]}" tectl lock file sh -c 'read -r n <count; echo $((n + 1)) >count' &
		jobs+=($!)
	done
	for i in "${jobs[@]}"; do
		assert_exit 0 "$i"
	done
	assert_eq "$(<count)" 50
	assert_eq "$(stat -c %a "$home")" 700
	assert_match "$("${inside[@]}" tectl stats --json)" '"engine":"broker".*"transactions":50,'
}

test_it_keeps_nothing_of_its_starter_and_leaves_when_idle() {
	local broker session

	mkdir folder
	# A broker that kept the pipe would keep cat waiting.
	"${inside[@]}" sh -c 'cd folder && exec 7>../open && SECRET=1 tectl lock ../file true' 2>&1 | cat
	holder job "${inside[@]}" tectl lock file sleep 1000
	wait_until has_brokers a 1
	broker=${brokers[0]}
	assert_eq "$(readlink "/proc/$broker/cwd")" /
	assert_eq "$(tr -d '\0' <"/proc/$broker/environ")" ""
	assert_eq "$(find "/proc/$broker/fd" -lname 'pipe:*' -o -lname '*/open')" ""
	read -r _ _ _ _ _ session _ <"/proc/$broker/stat"
	assert_eq "$session" "$broker"
	end job
	wait_until has_brokers a 0
	[[ ! -e $home/socket ]] || fail "the socket is left"
	# shellcheck disable=SC2016 # the inner shell's variable
	assert_match "$("${inside[@]}" tectl lock file sh -c 'echo $TE_ABANDONED')" '^(1|unknown)$'
}

test_a_static_threaded_client_starts_it_and_notices_nothing() {
	cp "$TEST_DIR/client" .
	assert_status 0 "${inside[@]}" PATH=/nowhere ./client
	assert_eq "$stdout" "8 threads met, 0 children, 0 signals"
}

test_an_installed_copy_finds_its_own_broker() {
	mkdir -p 'a prefix/bin' 'a prefix/lib/arch'
	cp "$TE_BUILD"/bin/{tectl,te-broker} 'a prefix/bin'
	cp -P "$TE_BUILD"/lib/libte.so* 'a prefix/lib/arch'
	assert_status 0 "${inside[@]}" PATH=/nowhere 'a prefix/bin/tectl' sync 'after 0'
	wait_until has_brokers a 1
	assert_eq "$(readlink "/proc/${brokers[0]}/exe")" "$PWD/a prefix/bin/te-broker"
	kill_broker a
	assert_status 0 "${inside[@]}" PATH=/nowhere LD_LIBRARY_PATH='a prefix/lib/arch' \
		"$TEST_DIR/shared_client"
	wait_until has_brokers a 1
	assert_eq "$(readlink "/proc/${brokers[0]}/exe")" "$PWD/a prefix/bin/te-broker"
}

test_a_set_user_id_program_ignores_its_environment() {
	need_root
	mkdir planted
	printf '#!/bin/sh\ntouch %s/ran\n' "$PWD" >planted/te-broker
	cp "$TEST_DIR/client" planted
	chmod 755 planted/te-broker
	chmod 4755 planted/client
	[[ $(findmnt -nT . -o OPTIONS) != *nosuid* ]] || skip "$PWD is mounted nosuid"
	run "${inside[@]}" "${as_nobody[@]}" env TE_BROKER="${TE_BROKER:?}" PATH="$PWD/planted" \
		"$PWD/planted/client"
	[[ ! -e ran ]] || fail "it ran a broker of its caller's"
	assert_contains "$(tectl stats --json)" '"transactions":0'
	# It trusts this tree's broker only if that is root's.
	[[ $(stat -c %u "$TE_BUILD/bin/te-broker") == 0 ]] || return 0
	assert_eq "$status$stderr" 0
	wait_until has_brokers a 1
	assert_match "$(grep Uid "/proc/${brokers[0]}/status")" $'^Uid:\t0\t0\t0\t0$'
}

test_a_folder_that_is_not_private_is_refused() {
	mkdir -m 755 "$home"
	assert_status 69 "${inside[@]}" tectl sync 'after 0'
	assert_contains "$stderr" "/tmp/te-$EUID is not a folder of this user's with mode 0700"
	rmdir "$home"
	mkdir -m 700 elsewhere
	ln -s "$PWD/elsewhere" "$home"
	assert_status 69 "${inside[@]}" tectl sync 'after 0'
	has_brokers a 0
}

test_the_variable_names_a_broker_or_forbids_one() {
	assert_status 69 "${inside[@]}" TE_BROKER=off tectl lock file true
	assert_contains "$stderr" "TE_BROKER=off"
	assert_status 69 "${inside[@]}" TE_BROKER=missing tectl lock file true
	assert_contains "$stderr" "cannot reach the broker at missing"
	[[ ! -e file && ! -e $home ]] || fail "something was made"
}

test_cleaning_tmp_splits_nothing() {
	holder job "${inside[@]}" tectl lock file sleep 1000
	rm -r "$home"
	assert_status 1 "${inside[@]}" tectl lock -n file true
	has_brokers a 1
	[[ -S $home/socket ]] || fail "the socket is not back"
}

test_a_shared_broker_replaces_only_a_dead_socket() {
	assert_status 75 te-broker --socket "$TE_BROKER"
	assert_contains "$stderr" "another broker listens"
	echo precious >plain
	assert_status 73 te-broker --socket plain
	assert_eq "$(<plain)" precious
	assert_status 64 te-broker --socket s --set max_fds=254
	assert_contains "$stderr" "max_fds takes a number from 1 to 253"
}

run_tests "$@"
