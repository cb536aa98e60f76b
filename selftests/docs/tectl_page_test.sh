#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The examples of tectl(1) do what the page says.

# shellcheck source=tectl/lib.sh
. "$(dirname "$0")/../tectl/lib.sh"
# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

page=tools/tectl/tectl.1.scd

setup() {
	need_source
}

# example NUMBER: run it as the party "example".
example() {
	doc_block "$page" EXAMPLES "$1" ''
	sh -ec "$block" >example.out 2>example.err &
	pid['example']=$!
}

test_every_example_is_run_here() {
	assert_eq "$(sed -n '/^# EXAMPLES/,$p' "$TE_SOURCE/$page" | grep -c '^tectl ')" \
		"$(grep -Eo 'example [0-9]+$' "$0" | sort -u | wc -l)"
}

test_send_or_forward() {
	example 1
	expect 5 recv c1
	finish example

	start sender send c2 parcel
	example 1
	expect parcel recv c3
	finish example
}

test_a_job_with_a_gpu() {
	# shellcheck disable=SC2016
	printf '#!/bin/sh\n%s\n' 'echo "$TE_VAR_job on $TE_VAR_gpu"' >train
	chmod +x train
	example 2
	expect "" send jobs model
	finish example "model on 0"
}

test_three_services_switch() {
	local name

	for name in web api db; do
		start "$name" recv "$name"
	done
	example 3
	finish example
	for name in web api db; do
		finish "$name" v2
	done
}

run_tests "$@"
