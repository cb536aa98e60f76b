#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# tools/vm/releases finds the kernels that made-up package lists have whole.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	need_source
}

# entry NAME VERSION [ARCHITECTURE [DEPENDS]]
entry() {
	printf 'Package: %s\nVersion: %s\nDepends: %s\nArchitecture: %s\n\n' \
		"$1" "$2" "${4-}" "${3-amd64}" >>lists
}

# list NUMBER PART...: list those packages of release NUMBER+deb12.
list() {
	local abi=$1+deb12 version=$1-1 part

	for part in "${@:2}"; do
		case $part in
		headers-*)
			entry "linux-headers-$abi-${part#*-}" "$version" "${part##*-}" \
				"gcc-12, linux-headers-$abi-common (= $version), linux-kbuild-$abi"
			;;
		common) entry "linux-headers-$abi-common" "$version" all ;;
		kbuild-*) entry "linux-kbuild-$abi" "$version" "${part#*-}" ;;
		unsigned) entry "linux-image-$abi-amd64-unsigned" "$version" ;;
		*) entry "linux-$part-$abi-amd64" "$version" ;;
		esac
	done
}

headers=(headers-amd64 common kbuild-amd64)

# assert_releases RELEASES ARGUMENT...
assert_releases() {
	assert_status 0 "$TE_SOURCE/tools/vm/releases" "${@:2}" <lists
	assert_eq "$(cut -d ' ' -f 1 <<<"$stdout" | xargs)" "$1"
}

test_the_newest_comes_first_with_its_signed_image() {
	list 6.12.9 "${headers[@]}" image
	list 6.12.100 "${headers[@]}" unsigned image
	list 6.12.99 "${headers[@]}" image
	assert_releases '6.12.100+deb12-amd64 6.12.99+deb12-amd64 6.12.9+deb12-amd64' 6.12 amd64
	assert_eq "${stdout%%$'\n'*}" "6.12.100+deb12-amd64 \
linux-headers-6.12.100+deb12-amd64:amd64=6.12.100-1 linux-headers-6.12.100+deb12-common=6.12.100-1 \
linux-kbuild-6.12.100+deb12 linux-image-6.12.100+deb12-amd64=6.12.100-1"
}

test_a_release_that_lacks_any_part_is_passed_over() {
	list 6.12.1 "${headers[@]}" image
	list 6.12.2 common kbuild-amd64 image
	list 6.12.3 headers-amd64 kbuild-amd64 image
	list 6.12.4 headers-amd64 common kbuild-arm64 image
	list 6.12.5 "${headers[@]}"
	entry linux-image-6.12-amd64 6.12.2-1 amd64 linux-image-6.12.2+deb12-amd64
	assert_releases 6.12.1+deb12-amd64 6.12 amd64
}

test_an_unsigned_image_will_do() {
	list 6.12.1 "${headers[@]}" image
	list 6.12.2 "${headers[@]}" unsigned
	assert_releases '6.12.2+deb12-amd64 6.12.1+deb12-amd64' 6.12 amd64
	assert_contains "$stdout" $' linux-image-6.12.2+deb12-amd64-unsigned=6.12.2-1\n'
}

test_all_parts_are_of_one_upload() {
	entry linux-headers-6.1.0-9-amd64 6.1.20-2 amd64 \
		'linux-headers-6.1.0-9-common (= 6.1.20-2), linux-kbuild-6.1 (>= 6.1.20-2)'
	entry linux-headers-6.1.0-9-common 6.1.20-2 all
	entry linux-kbuild-6.1 6.1.30-1
	entry linux-image-6.1.0-9-amd64 6.1.20-1
	entry linux-image-6.1.0-9-amd64-unsigned 6.1.20-2
	assert_releases 6.1.0-9-amd64 6.1 amd64
	assert_contains "$stdout" ' linux-kbuild-6.1 linux-image-6.1.0-9-amd64-unsigned=6.1.20-2'
}

test_series_and_flavours_are_kept_apart() {
	list 6.1.5 "${headers[@]}" image
	list 6.12.5 "${headers[@]}" image
	list 6.12.6 headers-cloud-amd64 common kbuild-amd64
	entry linux-image-6.12.6+deb12-cloud-amd64 6.12.6-1
	assert_releases 6.1.5+deb12-amd64 6.1 amd64
	assert_releases 6.12.5+deb12-amd64 6.12 amd64
	assert_releases 6.12.6+deb12-cloud-amd64 6.12 cloud-amd64
}

test_cross_compiling_needs_no_image_but_the_hosts_kbuild() {
	list 6.12.1 headers-arm64 common kbuild-amd64
	list 6.12.2 headers-arm64 common kbuild-arm64
	assert_releases 6.12.1+deb12-arm64 --headers-only 6.12 arm64
}

# There linux-image is an empty package that depends on the other two.
test_a_split_image_needs_both_halves() {
	list 6.18.1 "${headers[@]}" image
	list 7.2.1 "${headers[@]}" image binary modules
	list 7.10.1 "${headers[@]}" binary-unsigned modules
	list 7.10.2 "${headers[@]}" image binary
	list 7.10.3 "${headers[@]}" image modules
	assert_releases '7.10.1+deb12-amd64 7.2.1+deb12-amd64 6.18.1+deb12-amd64' any amd64
	assert_contains "$stdout" \
		' linux-binary-7.2.1+deb12-amd64=7.2.1-1 linux-modules-7.2.1+deb12-amd64=7.2.1-1'
}

test_with_nothing_usable_it_says_what_it_looked_for() {
	local part

	: >lists
	for _ in empty incomplete; do
		assert_status 1 "$TE_SOURCE/tools/vm/releases" 6.12 amd64 <lists
		assert_eq "$stdout" ''
		for part in 'linux-headers-6.12.*-amd64' 'linux-image-6.12.*-amd64' linux-kbuild; do
			assert_contains "$stderr" "$part"
		done
		list 6.12.1 image
		list 6.12.2 "${headers[@]}"
	done
}

run_tests "$@"
