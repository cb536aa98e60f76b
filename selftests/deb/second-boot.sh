#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Purge the packages, and then install te in each of the other ways.

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

test_the_module_is_loaded_at_boot() {
	assert_three_parties_commit
}

test_a_purge_leaves_nothing() {
	local path

	dpkg -L te-dkms libte1 libte-uring1 libte-dev python3-te tectl | grep ^/ >files
	follow 'Debian and Ubuntu packages' 2
	assert_nothing_is_installed
	while read -r path; do
		[[ -d $path || ! (-e $path || -L $path) ]] || fail "left behind: $path"
	done <files
}

test_make_installs_and_uninstalls() {
	follow 'From source'
	assert_three_parties_commit
	type_in 'sudo make uninstall'
	assert_nothing_is_installed
}

test_dkms_takes_the_source_and_gives_it_up() {
	follow 'With DKMS'
	assert_match "$(modinfo -n te)" /updates/dkms/te.ko
	assert_three_parties_commit
	follow 'With DKMS' 2
	assert_nothing_is_installed
}

test_a_user_installs_the_rest_without_root() {
	local install

	insmod "$TE_BUILD/kmod/$(uname -r)/te.ko"
	cp "$TE_SOURCE"/{libte-user/examples/worker.c,program.c}
	section 'Without root'
	install=$block
	section 'Without root' 2
	type_in "$install"$'\n'"(cd $PWD; tectl send jobs frame & $TE_SOURCE/a.out >output; wait)"$'\n'"$block"
	assert_eq "$(<output)" frame
	wait_until module_is_idle
	rmmod te
	assert_nothing_is_installed
}

# mokutil asks twice for the password that the firmware's prompt will want.
follow_with_password() {
	follow "$@" <<<$'password\npassword'
}

test_the_firmware_is_asked_to_enrol_each_key() {
	follow_with_password 'Secure Boot'
	assert_contains "$(mokutil --list-new)" 'Subject: CN=DKMS module signing key'
	follow_with_password 'Secure Boot' 2
	assert_contains "$(mokutil --list-new)" $'Subject: CN=te\n'
}

# No key is enrolled, as nobody answers that prompt. Secure Boot enforces signatures
# as this parameter does, which cannot be undone.
test_a_signed_module_is_installed_and_needs_its_key() {
	follow 'Secure Boot' 3
	assert_eq "$(modinfo -F signer te)" te
	assert_three_parties_commit
	rmmod te
	echo 1 >/sys/module/module/parameters/sig_enforce
	assert_status 1 modprobe te
	assert_contains "$stderr" 'Key was rejected by service'
}

run_tests "$@"
