#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The manual says what happens. In a "console" block a line that starts with
# "$ " is a command, which may go on after a backslash, and the other lines are
# its output. A page's blocks share one shell.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	need_source
}

# A reader types slowly enough for a background job to get going.
under_way() {
	[[ ! -e /proc/$1 || $(tectl ls --json) == *\"pid\":$1,* ]]
}

# Blank out what differs from run to run: pids, ages and the temporary directory.
generalise() {
	sed -E -e 's/[0-9]+ \(tectl\)/PID (tectl)/g' -e 's/(has waited for) .*/\1 AGE./' \
		-e 's|/[^ ]*/tmp\.[[:alnum:]]+|DIRECTORY|g' <<<"$1"
}

type_command() {
	local command=$1 expected=${2%$'\n'} got

	[[ $command ]] || return 0
	# The page shows the status where it matters.
	eval "$command" >"$TMPDIR/.output" 2>&1 </dev/null || true
	[[ $command != *'&' ]] || wait_until under_way $!
	got=$(<"$TMPDIR/.output")
	# A background job may still hold the file.
	mv "$TMPDIR/.output" "$TMPDIR/.output.$((++typed))"
	[[ $got == "$expected" || $(generalise "$got") == "$(generalise "$expected")" ]] ||
		fail "\$ $command"$'\n'"$got"$'\nbut the page says:\n'"$expected"
}

type_page() {
	local line lines inside='' command='' expected='' typed=0

	need_engine
	# A guest has these, as an installation would.
	on_broker && export CPATH=$TE_SOURCE/libte-user:$TE_SOURCE/uapi \
		LIBRARY_PATH=$TE_BUILD/lib LD_LIBRARY_PATH=$TE_BUILD/lib
	cd "$TE_SOURCE"
	mapfile -t lines <"$1"
	for line in "${lines[@]}"; do
		if [[ ! $inside ]]; then
			[[ $line != '```console' ]] || inside=1
		elif [[ $line == '```' || $line == '$ '* ]]; then
			type_command "$command" "$expected"
			command=${line:2} expected=''
			[[ $line != '```' ]] || inside='' command=''
		elif [[ $command == *\\ ]]; then
			command+=$'\n'$line
		else
			expected+=$line$'\n'
		fi
	done
	((typed)) || fail "$1 has no commands"
}

test_readme_runs() {
	type_page README.md
}

test_tutorial_runs() {
	LD_LIBRARY_PATH=$TE_BUILD/lib type_page docs/tutorial.md
}
set_timeout tutorial_runs 300

test_idioms_run() {
	type_page docs/idioms.md
}
set_timeout idioms_run 300

run_tests "$@"
