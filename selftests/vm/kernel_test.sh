#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# tools/vm/kernel gets a kernel whatever state a made-up archive is in.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"
# shellcheck source=vm/archive.sh
. "$(dirname "$0")/archive.sh"

setup() {
	need_source
	hash apt-get dpkg-deb || skip "needs apt"
	kernel=$TE_SOURCE/tools/vm/kernel
	export XDG_CACHE_HOME=$PWD/cache
	make_archive
}

# upload_headers SUITE NUMBER ARCHITECTURE [DEPENDS]
upload_headers() {
	local name=linux-headers-$2+deb12 kbuild=linux-kbuild-$2+deb12

	upload "$1" "$name-$3" "$2" "$3" "$name-common (= $2), $kbuild${4:+, $4}" \
		"usr/src/$name-$3/Makefile"
	upload "$1" "$name-common" "$2" all ''
	upload "$1" "$kbuild" "$2" amd64 '' "usr/lib/$kbuild/modpost"
}

# release NUMBER...
release() {
	local number

	for number; do
		upload_headers bookworm-security "$number" amd64
		upload bookworm-security "linux-image-$number+deb12-amd64" "$number" amd64 '' \
			"boot/vmlinuz-$number+deb12-amd64"
	done
	publish
}

# release_backport NUMBER COMPILER-SCRIPT [unsigned]
release_backport() {
	local release=$1+deb12-amd64

	mkdir -p package/usr/{bin,libexec}
	install <(printf '#!/bin/sh\n%s\n' "$2") package/usr/bin/x86_64-linux-gnu-gcc-14
	upload trixie gcc-14 "$1" amd64 ''
	upload_headers trixie-backports "$1" amd64 gcc-14
	upload trixie-backports "linux-binary-${3:+$3-}$release" "$1" amd64 '' \
		"usr/lib/modules/$release/vmlinuz${3:+.$3}"
	upload trixie-backports "linux-modules-$release" "$1" amd64 ''
	publish
}

# Its image is its version.
release_source() {
	local tree=linux-source-6.12

	mkdir -p $tree/{scripts/kconfig,kernel/trace} package/usr/src
	touch $tree/kernel/trace/bpf_trace.c
	# shellcheck disable=SC2016
	install <(printf '#!/bin/sh\ncp "$3" "$2"\n') $tree/scripts/kconfig/merge_config.sh
	# shellcheck disable=SC2016
	printf '%s\n' 'tinyconfig olddefconfig modules:' 'bzImage: ; mkdir -p $O/arch/x86/boot && '"\
		echo $1"' >$O/arch/x86/boot/bzImage' >$tree/Makefile
	tar -cJf package/usr/src/$tree.tar.xz $tree
	upload bookworm-security $tree "$1" all ''
	publish
}

# assert_gets NAME DIRECTORY-REGEX
assert_gets() {
	assert_status 0 "$kernel" "$1"
	assert_match "$stdout" "^$(pwd -P)/cache/te/$2\$"
	test -d "$stdout/build/"
	[[ $1 == arm64 ]] || test -e "$stdout/vmlinuz"
}

age_cache() {
	find cache -name complete -exec touch -d '8 days ago' {} +
	touch -d '9 days ago' machine/var/lib/apt/lists
}

test_stale_lists_are_refreshed_in_private() {
	release 6.12.1
	update_machine
	cp -r machine/var/lib/apt/lists before
	rm archive/pool/*
	release 6.12.2
	assert_gets 6.12 '6.12.2\+deb12-amd64'
	diff -r before machine/var/lib/apt/lists
}

test_a_release_that_does_not_download_gives_way_to_the_next() {
	release 6.12.1 6.12.2 6.12.3
	rm archive/pool/linux-kbuild-6.12.3*
	echo damaged >archive/pool/linux-image-6.12.2+deb12-amd64_6.12.2_amd64.deb
	assert_gets 6.12 '6.12.1\+deb12-amd64'
	assert_contains "$stderr" '6.12.3+deb12-amd64 cannot be downloaded'
	assert_eq "$(echo cache/te/*)" 'cache/te/6.12 cache/te/6.12.1+deb12-amd64 cache/te/6.12.lock'
}

test_a_complete_cache_needs_no_archive() {
	release 6.12.1
	release_source 6.12.1
	assert_gets 6.12 '6.12.1\+deb12-amd64'
	assert_gets debug 'debug-.*-6.12.1'
	release 6.12.2
	update_machine
	age_cache
	rm -r archive
	assert_gets debug 'debug-.*-6.12.1'
	assert_gets 6.12 '6.12.1\+deb12-amd64'
	assert_contains "$stderr" 'the archive cannot be reached'
	assert_gets 6.12 '6.12.1\+deb12-amd64'
	assert_eq "$stderr" ''
}

test_the_cache_follows_the_archive_but_never_back() {
	release 6.12.1
	assert_gets 6.12 '6.12.1\+deb12-amd64'
	release 6.12.2
	assert_gets 6.12 '6.12.1\+deb12-amd64'
	update_machine
	assert_gets 6.12 '6.12.2\+deb12-amd64'
	release 6.12.3
	age_cache
	assert_gets 6.12 '6.12.3\+deb12-amd64'
	sed -i '/^Package: linux-headers-6.12.3/,/^$/d' archive/dists/*/main/*/Packages
	publish
	age_cache
	assert_gets 6.12 '6.12.3\+deb12-amd64'
}

test_with_nothing_usable_it_says_what_it_looked_for_and_where() {
	upload_headers bookworm-security 6.12.1 amd64
	publish
	assert_status 1 "$kernel" 6.12
	assert_eq "$stdout" ''
	assert_contains "$stderr" 'linux-image-6.12.*-amd64'
	assert_contains "$stderr" "copy:$PWD/archive/ bookworm-security"
	assert_status 1 "$kernel" debug
	assert_contains "$stderr" 'no linux-source-6.12'
}

test_arm64_and_the_debug_source_give_way_too() {
	upload_headers bookworm-security 6.12.1 arm64
	upload_headers bookworm-security 6.12.2 arm64
	release_source 6.12.1
	release_source 6.12.2
	rm archive/pool/*_6.12.2_a[lr]*
	assert_gets arm64 '6.12.1\+deb12-arm64'
	assert_gets debug 'debug-.*-6.12.1'
	assert_eq "$(<"$stdout/vmlinuz")" 6.12.1
}

test_latest_comes_from_backports_with_its_compiler() {
	release_backport 7.3.4 true
	assert_gets latest '7.3.4\+deb12-amd64'
	assert_contains "$(<"$stdout/build/.kernelvariables")" "CROSS_COMPILE = $stdout/root/usr/bin/"
}

test_latest_may_be_unsigned() {
	release_backport 7.3.8 true unsigned
	assert_gets latest '7.3.8\+deb12-amd64'
}

test_without_latest_every_call_says_that_6_12_stands_in() {
	local notice='the latest kernel cannot be had, so Linux 6.12 stands in'

	release 6.12.1
	assert_gets latest '6.12.1\+deb12-amd64'
	assert_contains "$stderr" "$notice"
	release_backport 7.3.4 true
	assert_gets latest '6.12.1\+deb12-amd64'
	assert_contains "$stderr" "$notice"
	rm "${stderr##*remove }"
	assert_gets latest '7.3.4\+deb12-amd64'
}

test_a_latest_whose_compiler_does_not_run_cannot_be_had() {
	release 6.12.1
	release_backport 7.3.4 false
	assert_gets latest '6.12.1\+deb12-amd64'
	assert_contains "$stderr" 'compiler does not run'
}

test_an_unusable_latest_leaves_the_cached_one_in_use() {
	release_backport 7.3.4 true
	assert_gets latest '7.3.4\+deb12-amd64'
	release_backport 7.3.5 false
	update_machine
	assert_gets latest '7.3.4\+deb12-amd64'
	assert_contains "$stderr" 'the cached one stays in use'
}

run_tests "$@"
