# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034 # the tests use these variables

# shellcheck source=harness.sh
. "${BASH_SOURCE%/*}/../harness.sh"

subject=$TEST_DIR/subject
# A newline, a terminal's escape, quotes, an entity and invalid UTF-8.
hostile=$'a\n\e[2J"\\&lt;\xff'
hostile_shown='a\n\x1b[2J"\&lt;\xff'

# shows PATTERN COUNT [PATH]: the pattern occurs so often in ls --json.
shows() {
	local rest count=0

	rest=$(tectl ls --json "${@:3}" 2>/dev/null) || return
	while [[ $rest == *"$1"* ]]; do
		rest=${rest#*"$1"}
		((++count))
	done
	((count == $2))
}

# start PATH COMMAND...: run it until it holds or waits on PATH, and set $pid.
start() {
	"${@:2}" &
	pid=$!
	wait_until shows "\"pid\":$pid," 1 "$1"
}

# settled: no sync is still searching.
settled() {
	shows '"searching":true' 0
}

# assert_json FILTER VALUE: of $stdout.
assert_json() {
	assert_eq "$(jq -c "$1" <<<"$stdout")" "$2"
}

# assert_text TEXT: $stdout, with each duration as TIME and without this directory.
assert_text() {
	assert_eq "$(sed -E "s/[0-9]+ (ms|seconds?|minutes)/TIME/g; s|$PWD/||g" <<<"$stdout")" "$1"
}

# on_terminal COMMAND: run it with a terminal as its output.
on_terminal() {
	run env TERM=xterm script -qec "$1" /dev/null </dev/null
}
