#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# tools/vm/run passes a command through exactly, and hides no kernel trouble.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	need_source
	vm=$TE_SOURCE/tools/vm/run
}

test_streams_arguments_and_status_pass_exactly() {
	local args=('' 'a b' $'new\nline' "'\"\\" $'\x81\xff' '*' --kernel) status=0

	mkdir "it's here" && cd "it's here"
	head -c 3000000 /dev/urandom >input
	# shellcheck disable=SC2016
	TE_PROBE=' x ' "$vm" --cpus 3 -- sh -c \
		'cat; printf "%s\0" "$PWD" "$TE_PROBE" $(nproc) "$@" >&2; exit 42' sh "${args[@]}" \
		<input >out 2>err || status=$?
	assert_eq "$status" 42
	cmp input out
	printf '%s\0' "$(pwd -P)" ' x ' 3 "${args[@]}" | cmp - err
}

# Neither unread input nor a process left behind may keep the guest up.
test_a_closed_pipe_ends_the_command() {
	yes | "$vm" --kernel 6.1 -- sh -c 'sleep 999 </dev/te & uname -r; exec yes' | head -n 2 >out
	assert_eq "${PIPESTATUS[1]}" 141
	assert_match "$(<out)" $'^6\\.1\\..*\ny$'
}

test_output_and_errors_to_one_place_keep_their_order() {
	# shellcheck disable=SC2016
	"$vm" -- sh -c 'for i in $(seq 1 2 199); do echo $i; echo $((i + 1)) >&2; done' >out 2>&1
	seq 200 | cmp - out
}

test_no_command_gives_a_shell_on_a_terminal() {
	# shellcheck disable=SC2016
	assert_status 7 script -qec "${vm@Q}" /dev/null <<<'echo "on $(tty)"; exit 7'
	assert_contains "$stdout" 'on /dev/pts/0'
}

test_a_kernel_warning_fails() {
	assert_status 125 "$vm" -- sh -c 'echo "<4>something is amiss" >/dev/kmsg'
	assert_contains "$stderr" 'something is amiss'
	assert_eq "$stdout" ''
}

test_a_panic_fails() {
	assert_status 125 "$vm" -- sh -c 'echo c >/proc/sysrq-trigger'
	assert_contains "$stderr" 'Kernel panic'
}

test_a_silent_guest_fails() {
	# shellcheck disable=SC2016
	TE_VM_PATIENCE=20 assert_status 125 "$vm" -- sh -c 'kill -STOP $PPID'
	assert_contains "$stderr" 'the guest hangs'
}

test_a_module_that_does_not_unload_fails() {
	assert_status 125 "$vm" -- sh -c 'echo 1 >/proc/sys/kernel/modules_disabled'
	assert_contains "$stderr" 'te.ko does not unload'
}

# The guest plays the host. As its /dev/kvm, 1:3 opens and 0:0 does not.
test_kvm_needs_the_processor_and_a_device_that_opens() {
	# shellcheck disable=SC2016
	assert_status 0 "$vm" -- sh -ec '
		try() {
			printf "flags\t\t: %s\n" "$1" >/tmp/cpuinfo
			rm -f /dev/kvm
			[ -z "$2" ] || mknod /dev/kvm c $2
			if "$0"; then echo kvm; else echo tcg; fi
		}
		touch /tmp/cpuinfo
		mount --bind /tmp/cpuinfo /proc/cpuinfo
		try "fpu vmx sse" "1 3"
		try "fpu svm" "1 3"
		try "fpu svm_lock hypervisor" "1 3"
		try "fpu vmx" "0 0"
		try "fpu vmx" ""
		[ ! -e /dev/kvm ]' "$TE_SOURCE/tools/vm/has-kvm"
	assert_eq "$stdout" $'kvm\nkvm\ntcg\ntcg\ntcg'
	assert_eq "$stderr" ''
}

test_bad_options_are_refused() {
	assert_status 125 "$vm" --kernel 2.6 -- true
	assert_contains "$stderr" "unknown kernel '2.6'"
	assert_status 125 "$vm" --cpus=0 -- true
	assert_contains "$stderr" "--cpus takes a number"
	assert_status 125 "$vm" --cpus
	assert_contains "$stderr" "--cpus needs a value"
}

for name in $(compgen -A function test_); do
	set_timeout "${name#test_}" 300
done
run_tests "$@"
