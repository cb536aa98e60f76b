#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Installing from a clone, as a newcomer does it.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"
# shellcheck source=docs/lib.sh
. "$(dirname "$0")/../docs/lib.sh"

setup() {
	need_source
	unset MAKEFLAGS MAKELEVEL
	PATH=$PATH:/usr/sbin:/sbin
}

clone() {
	[[ -e $TE_SOURCE/.git ]] || skip "the source tree is no git repository"
	git clone -q "file://$TE_SOURCE" clone
}

files_under() {
	find "$1" ! -type d
}

# readme_block LANGUAGE: the README's first example in that language.
readme_block() {
	doc_block README.md 'te: transactional events for Linux processes' 1 "$1"
	printf %s "$block"
}

test_a_prefix_outlives_its_clone() {
	local prefix=$PWD/prefix shown

	clone
	make -s -j2 -C clone KDIR=/nonexistent PREFIX="$prefix" install-user >/dev/null
	assert_eq "$(git -C clone status --porcelain)" ''
	readme_block c >worker.c
	readme_block console | sed -n 's/^\$ //p' >example.sh
	shown=$(readme_block console | grep -v '^\$ ')
	rm -rf clone

	export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
	# shellcheck disable=SC2046
	cc worker.c $(pkg-config --cflags --libs libte) -o shared
	# shellcheck disable=SC2046
	cc worker.c -static $(pkg-config --static --cflags --libs libte) -o static
	ls "$prefix"/share/man/{man1/tectl.1,man3/te_sync.3,man4/te.4,man7/te{,-search}.7} \
		"$prefix/share/bash-completion/completions/tectl" >/dev/null

	# shellcheck disable=SC2016
	assert_status 0 "$TE_SOURCE/tools/vm/run" -- env -i PATH="$prefix/bin:/usr/bin:/bin" \
		LD_LIBRARY_PATH="$prefix/lib" sh -ec 'here=$PWD; . ./example.sh
		for p in shared static; do tectl send jobs $p & "$here/$p"; done'
	assert_eq "$stdout" "$shown"$'\nshared\nstatic'
}

test_uninstall_undoes_install() {
	local make kernel

	kernel=$("$TE_SOURCE/tools/vm/kernel" 6.1)
	make=(make -s -j2 -C "$TE_SOURCE" BUILD="$PWD/build" KDIR="$kernel/build"
		DESTDIR="$PWD/the stage" PREFIX=/opt/te CFLAGS='-O0 -frecord-gcc-switches')
	KCFLAGS=-g0 "${make[@]}" install >/dev/null
	cd 'the stage'
	assert_match "$(modinfo -F vermagic lib/modules/6.1.*/updates/te.ko)" '^6\.1\.'
	grep -qx te etc/modules-load.d/te.conf
	grep -qx prefix=/opt/te opt/te/lib/pkgconfig/libte.pc
	assert_contains "$(readelf -p .GCC.command.line opt/te/lib/libte.so opt/te/bin/tectl)" -O0
	assert_status 0 opt/te/bin/tectl --version

	"${make[@]}" uninstall >/dev/null
	assert_eq "$(files_under .)" ''
}

test_missing_headers_are_explained() {
	assert_status 2 make -s -C "$TE_SOURCE" KDIR=/nonexistent module
	assert_contains "$stderr" 'No kernel headers in /nonexistent'
}

test_installed_selftests_run_or_skip() {
	local dir runner=$PWD/tests/selftests/run_kselftest.sh

	make -s -C "$TE_SOURCE" INSTALL_PATH="$PWD/tests" install-selftests >/dev/null
	ls tests/selftests/{config,settings,kselftest-list.txt} >/dev/null
	# Whatever a test takes from the build is installed with it.
	while read -r dir; do
		ls "tests/$dir" >/dev/null
	done < <(grep -ohP 'TE_BUILD/\K\w+' tests/selftests/*/*_test.sh | sort -u)
	if [[ ! -e /dev/te ]]; then
		assert_status 0 "$runner" --guest
		assert_contains "$stdout" 'SKIP no /dev/te'
		assert_match "$stdout" $'\n0 passed, 0 failed, [1-9][0-9]* skipped$'
	fi
	assert_status 0 "$TE_SOURCE/tools/vm/run" -- env -u LD_LIBRARY_PATH "$runner" \
		-t vm:guest_test.sh
	assert_match "$stdout" $'\n[1-9][0-9]* passed, 0 failed, 0 skipped$'
}

set_timeout a_prefix_outlives_its_clone 400
set_timeout uninstall_undoes_install 400
set_timeout installed_selftests_run_or_skip 400
run_tests "$@"
