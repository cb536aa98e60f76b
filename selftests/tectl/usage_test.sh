#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

commands=(send recv sync lock sem hold barrier exchange call serve)

test_help_and_version() {
	local name overview

	assert_status 0 tectl --help
	overview=$stdout
	for name in "${commands[@]}"; do
		assert_contains "$overview" $'\n'"  $name "
		assert_status 0 tectl "$name" --help
		assert_match "$stdout" "^Usage: tectl $name .*--nonblock.*--timeout.*Examples:"
		expect "$stdout" help "$name"
	done
	refuses 64 "$overview"
	assert_status 0 tectl --version
	assert_match "$stdout" '^tectl [0-9]+\.[0-9]+\.[0-9]+$'
	assert_status 74 eval 'tectl --help >/dev/full'
}

test_the_manual_has_every_command_and_option() {
	local name option manual

	manual=$(sed 's/\\-/-/g; s/\\f[BIR]//g' "$TE_BUILD/man/man1/tectl.1")
	for name in $(tectl --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'); do
		assert_contains "$manual" "tectl $name"
		for option in $(tectl "$name" --help | sed -n 's/^  \(-.,\|   \) \(--[a-z-]*\).*/\2/p'); do
			assert_contains "$manual" "$option"
		done
	done
}

test_usage_errors_say_what_is_wrong_and_create_nothing() {
	local args message

	while IFS='|' read -r args message; do
		eval "refuses 64 ${message@Q} $args"
	done <<-'END'
		sned c|unknown command 'sned'; did you mean 'send'?
		receive c|did you mean 'recv'?
		semaphore|did you mean 'sem'?
		frobnicate|unknown command 'frobnicate'
		-n send c|the command goes before '-n'
		recv --cuont 2 c|unknown option '--cuont'; did you mean '--count'?
		lock --timout=1 c true|did you mean '--timeout'?
		recv --frobnicate c|unknown option '--frobnicate'
		recv -q c|unknown option '-q'
		recv --json=yes c|--json takes no value
		recv -w|-w needs a value
		recv -w -1 c|-w needs a time such as
		recv -E 256 c|-E must be a number from 0 to 255, not '256'
		recv --count many c|--count must be a number
		recv --raw -z c|--raw and -z cannot be combined
		recv|recv needs a channel
		send|send needs a channel
		send c two words|unexpected argument 'words'
		send c message -n|options go first
		sync|sync needs an expression
		sync -- echo hi|sync needs an expression
		sync send c 1|quote the whole expression
		sync never -n|options go first
		sync never --|sync needs a command after '--'
		sync -f - true <<<never|expected '--' and a command, not 'true'
		sync --arg x|--arg needs a name and a value
		sync --arg 1x y never|--arg needs a name of letters
		sync 'send c 1 then exit x'|expected a status from 0 to 255, not 'x'
		lock|lock needs a path and a command
		lock L|lock needs a command
		lock 9|lock takes no descriptor
		lock c -n true|options go first
		lock c -c|-c needs exactly one argument
		lock -c true c|-c goes after the path
		lock --all a b true|lock needs a command after '--'
		lock --all -- true|--all needs paths before '--'
		sem c -- true|sem needs -j N
		sem -j 0 c -- true|-j must be a number from 1
		sem -j 2 --take 3 c -- true|cannot take 3 of 2 slots
		sem -j 2 -- echo hi|sem needs a path
		sem -j 2 c true|expected '--' and a command, not 'true'
		barrier c|barrier needs a path and a number
		barrier c 0|the number of parties must be a number from 1
		exchange c 2|exchange needs a path, a number of parties and a value
		call|call needs a channel
		serve c|serve needs a command after '--'
	END
	assert_eq "$(ls)" ""
}

test_a_command_that_cannot_be_run() {
	: >plain
	refuses 69 "cannot run 'no-such': command not found" lock c no-such
	refuses 69 "cannot run './plain': Permission denied" sem -j 1 c -- ./plain
	PATH=$PATH: refuses 69 "cannot run 'plain': Permission denied" serve c -- plain
	refuses 69 "cannot run '/': Permission denied" sync 'recv c' -- /
	assert_eq "$(ls)" plain
}

test_expression_files_that_cannot_be_used() {
	refuses 66 "cannot read 'missing': No such file" sync -f missing
	refuses 66 "cannot read '.': Is a directory" sync -f .
	refuses 65 "limit of 1 MiB" sync -f /dev/zero
	refuses 65 "limit of 256 levels" sync "$(printf '(%.0s' {1..257})"
	echo never | iconv -t UTF-16 >wide
	refuses 64 "wide: the text is UTF-16" sync -f wide
}

test_the_caret_has_colour_only_on_a_terminal() {
	local on_terminal=(script -qec 'tectl sync oops' /dev/null)

	export TERM=xterm
	refuses 64 $'\n  oops\n  ^~~~' sync oops
	NO_COLOR='' assert_status 64 "${on_terminal[@]}"
	assert_contains "$stdout" $'  \e[1;31m^~~~\e[0m'
	NO_COLOR=1 assert_status 64 "${on_terminal[@]}"
	assert_contains "$stdout" $'\n  ^~~~'
}

test_without_the_module_it_says_how_to_load_it() {
	local args

	[[ ! -e /dev/te ]] || skip "the module is loaded"
	for args in 'send c 1' 'recv c' 'sync never' "sync 'take c'" 'lock c true' \
		'sem -j 2 c -- true' 'barrier c 2' 'exchange c 2 v' 'call c 1' 'serve c -- cat'; do
		eval "refuses 69 'modprobe te' $args"
	done
	assert_eq "$(ls)" ""
}

run_tests "$@"
