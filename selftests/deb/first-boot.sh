#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Install the packages, use them and upgrade them.

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

test_dkms_builds_and_loads_the_module() {
	assert_nothing_is_installed
	section 'Debian and Ubuntu packages'
	# The host has done that.
	type_in "${block#make deb}"
	assert_match "$(modinfo -n te)" /updates/dkms/te.ko
	assert_eq "$(modinfo -F signer te)" 'DKMS module signing key'
	assert_three_parties_commit
}

test_the_check_prints_its_message() {
	follow 'Checking an installation'
	assert_match "$stdout" $'^crw-rw-rw- .* /dev/te\nworld$'
}

# This changes with each loading.
module_inode() {
	stat -c %i /sys/module/te
}

upgrade() {
	type_in 'sudo dpkg -i build/deb/te-dkms_*.deb'
}

test_an_upgrade_replaces_an_idle_module() {
	local old

	wait_until module_is_idle
	old=$(module_inode)
	upgrade
	assert_ne "$(module_inode)" "$old"
}

test_an_upgrade_leaves_a_busy_module_to_the_reader() {
	local old holder

	old=$(module_inode)
	tectl lock lock sh -c ': >held; exec sleep 3600' &
	holder=$!
	wait_until test -e held
	upgrade
	assert_contains "$stderr" 'te is in use'
	assert_status 1 tectl lock -n lock true

	section 'Upgrading a loaded module'
	assert_status 1 "${as_reader[@]}" bash -c "$block"
	assert_match "$stdout" "$holder +root +sleep"
	assert_eq "$(module_inode)" "$old"

	kill "$holder"
	wait_until module_is_idle
	type_in "$block"
	assert_ne "$(module_inode)" "$old"
}

# assert_container_sends ENGINE
assert_container_sends() {
	local image=localhost/te files receiver

	mapfile -t files < <(ldd /usr/bin/tectl | grep -o '/[^ ]*')
	tar -chf image.tar -C / usr/bin/tectl "${files[@]#/}"
	"$1" import image.tar "$image" &>log || fail "$(<log)"
	section Containers
	block=${block//IMAGE/$image}
	block=${block//docker/$1}

	rm -f /run/jobs
	(wait_until test -e /run/jobs && exec "${as_reader[@]}" tectl recv /run/jobs >received) &
	receiver=$!
	type_in "$block"
	assert_exit 0 "$receiver"
	assert_eq "$(<received)" hello
	assert_status 69 "${as_reader[@]}" bash -c "${block/--device \/dev\/te/}"
}

test_a_docker_container_sends_to_the_host() {
	systemctl start docker
	assert_container_sends docker
}

test_a_podman_container_sends_to_the_host() {
	assert_container_sends podman
}

# start_service NAME SETTINGS
start_service() {
	printf '%s\n' '[Service]' Type=oneshot 'ExecStart=tectl lock /run/lock/service true' \
		"$2" >"/run/systemd/system/$1.service"
	run systemctl start "$1"
}

test_a_service_with_private_devices_gets_the_device() {
	start_service without PrivateDevices=yes
	assert_eq "$(systemctl show --value -p ExecMainStatus without)" 69
	section Containers 1 ini
	start_service with "$block"
	((status == 0)) || fail "$(journalctl -u with)"
}

test_the_device_can_be_confined_to_a_group() {
	follow 'Confining te to a group'
	# The next boot is to find the default again.
	rm /etc/udev/rules.d/60-te.rules
	assert_eq "$(stat -c '%G %a' /dev/te)" 'te 660'
	run "${as_reader[@]}" tectl lock lock true
	assert_contains "$stderr" 'no permission to open /dev/te'
	usermod --append --groups te reader
	assert_status 0 "${as_reader[@]}" tectl lock lock true
}

run_tests "$@"
