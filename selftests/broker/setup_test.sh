#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What a newcomer does first, with no root, no module and no VM.

# shellcheck source=broker/lib.sh
. "$(dirname "$0")/lib.sh"

setup() {
	[[ ! -e /dev/te ]] || skip "the module is loaded"
	need_source
	unset MAKEFLAGS MAKELEVEL
	new_tmp a "$TE_SOURCE"
	enter a
	make=("${inside[@]}" "PATH=${PATH//"$TE_BUILD"/\/nowhere}" "HOME=$PWD/home"
		make -s -j2 -C "$TE_SOURCE")
}

# The installation takes the demo's objects, so that the project is compiled once.
test_the_demo_runs_and_so_does_an_installation_in_the_home_folder() {
	assert_status 0 "${make[@]}" BUILD="$PWD/build" demo
	assert_contains "$stdout" "All of it happened"
	[[ -d a.tmp/te-$EUID ]] || fail "it started no broker"

	assert_status 0 "${make[@]}" BUILD="$PWD/build/demo" CFLAGS=-O0 WERROR= HAS_SCDOC= \
		'PREFIX=~/.local' install-user
	assert_contains "$stderr" "scdoc is not installed"
	rm -r build
	wait_until has_brokers a 0
	holder job "${inside[@]}" home/.local/bin/tectl lock file sleep 1000
	has_brokers a 1
	assert_eq "$(readlink "/proc/${brokers[0]}/exe")" "$PWD/home/.local/bin/te-broker"
}
set_timeout the_demo_runs_and_so_does_an_installation_in_the_home_folder 300

run_tests "$@"
