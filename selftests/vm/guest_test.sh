#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The guest is the machine that the other suites take it for.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	[[ ${TE_KERNEL-} ]] || skip "not in a guest of tools/vm/run"
}

test_only_private_directories_are_writable() {
	local dir

	for dir in "$TE_BUILD" /etc; do
		assert_status 1 touch "$dir/written-by-guest"
		assert_contains "$stderr" 'Read-only file system'
	done
	assert_eq "$(stat -f -c %T /tmp /run /dev/shm)" $'tmpfs\ntmpfs\ntmpfs'
}

test_kernel_file_systems_are_mounted() {
	local type

	for type in proc sysfs cgroup2 debugfs tracefs devpts mqueue bpf; do
		assert_contains "$(</proc/mounts)" " $type rw"
	done
	assert_contains "$(</sys/fs/cgroup/cgroup.subtree_control)" memory
	assert_eq "$(</sys/class/net/lo/flags)" 0x9
}

test_any_user_reaches_the_build_and_namespaces() {
	assert_status 0 "${as_nobody[@]}" "$TE_BUILD/selftests/harness/specimens" -l
	assert_status 0 "${as_nobody[@]}" unshare --map-root-user --mount --pid --fork id -u
	assert_eq "$stdout" 0
}

test_any_user_may_open_the_fuse_device() {
	assert_status 0 "${as_nobody[@]}" sh -c ': <>/dev/fuse'
}

test_the_module_reloads() {
	wait_until rmmod te
	test ! -e /dev/te
	insmod "$TE_MODULE"
	assert_eq "$(stat -c %a /dev/te)" 666
}

run_tests "$@"
