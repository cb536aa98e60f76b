#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# An error gives a shell user its cause and then, after a semicolon, its cure.

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

with_descriptors() {
	ulimit -n "$1"
	exec tectl "${@:2}"
}

# starve ARGUMENT...: allow one descriptor more each time, until they are enough.
starve() {
	local limit

	# With fewer, the dynamic linker fails before tectl starts.
	for ((limit = 4; limit < 20; limit++)); do
		run with_descriptors "$limit" "$@"
		((status == 71)) || break
		assert_plain "$stderr"
		assert_match "$stderr" "^tectl: cannot .*; .*'ulimit -n'"
	done
	((limit > 4)) || fail "it never ran out of descriptors: $*: $stderr"
	((status <= 1)) || fail "status $status with $limit descriptors: $*: $stderr"
}

test_running_out_of_descriptors_points_to_ulimit() {
	starve recv -n a b
	starve send -n a x
	starve lock a true
	starve barrier -n a 2
	starve call -n a x
	starve serve -n a -- cat
	starve sync -n "exited $$ then exited $$"
}

test_a_server_that_lacks_descriptors_accepts_no_request() {
	local limit

	start sender send c parcel
	for ((limit = 4; limit < 20; limit++)); do
		run with_descriptors "$limit" serve -n c -- cat
		((status == 71)) || break
	done
	assert_eq "$stdout|$stderr" "parcel|"
	finish sender
}

test_trace_tells_a_lack_of_descriptors_from_a_lack_of_libbpf() {
	local limit

	need_root
	for limit in 4 5 6 7; do
		assert_status 71 with_descriptors "$limit" trace
		assert_match "$stderr" "tectl: cannot .*; .*'ulimit -n'"
	done
}

test_every_error_of_the_library_has_a_cause_and_a_cure() {
	local line count=0

	assert_status 0 "$TEST_DIR/explanations"
	assert_plain "$stderr"
	while IFS= read -r line; do
		assert_match "$line" '^tectl: [^;]{10,}; .{10,}'
		((++count))
	done <<<"$stderr"
	((count > 100)) || fail "only $count errors were explained"
}

test_no_sentence_in_the_sources_speaks_of_c() {
	local sentences

	need_source
	sentences=$(grep -rhoE --include='*.c' '"([^"\\]|\\.)*"' "$TE_SOURCE/tools/tectl" | grep ' ')
	assert_contains "$sentences" "command not found"
	# "why" and "trace" describe C programs too, and tectl(1) explains this one word.
	assert_plain "${sentences//continuation/}"
}

test_a_bad_path_comes_with_a_cure() {
	mkdir folder
	refuses 66 "No such file or directory; create its directory" recv no/c
	refuses 66 "Is a directory; name a regular file" send folder x
	: >plain
	refuses 69 "Permission denied; it must be a file that you may execute" lock c ./plain
	refuses 66 "descriptor 7 is not open; open it in the shell" sync 'readable 7'
}

test_a_limit_names_the_setting_that_raises_it() {
	refuses 65 /sys/module/te/parameters/max_parties barrier b 1025
	refuses 65 /sys/module/te/parameters/max_message send c </dev/zero
	[[ -e /sys/module/te/parameters/max_parties && -e /sys/module/te/parameters/max_message ]]
}

test_closed_streams_are_called_closed() {
	assert_status 74 bash -c 'exec tectl recv c >&-'
	assert_contains "$stderr" "standard output: it is closed"
	assert_status 71 bash -c 'exec tectl send c <&-'
	assert_contains "$stderr" "standard input: it is closed"
}

run_tests "$@"
