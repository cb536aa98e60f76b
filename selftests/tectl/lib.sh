# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Parties to a transaction, by name. A party's output is in the file NAME.out
# and its errors in NAME.err. These helpers start no process of their own, as
# that is most of a test's cost under emulation.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

declare -A pid=()

# For wait_until: a read that nobody answers.
sleep() {
	[[ ${silence-} ]] || exec {silence}<> <(:)
	read -rt "$1" -u "$silence" || true
}

# in_sync PID: it sleeps in ioctl(TE_IOC_SYNC), or the broker says that it waits.
in_sync() {
	local request

	if on_broker; then
		in_state "$1" S && [[ $(tectl why --json "$1" 2>&1 || echo '"syncs":[]') != *'"syncs":[]'* ]]
		return
	fi
	read -r _ _ request _ 2>/dev/null <"/proc/$1/syscall" && [[ $request == 0xe702 ]]
}

# in_state PID LETTER
in_state() {
	local state

	read -r _ _ state _ 2>/dev/null <"/proc/$1/stat" && [[ $state == "$2" ]]
}

# runs NAME COMMAND: the party has become that command.
runs() {
	local comm

	read -r comm 2>/dev/null <"/proc/${pid[$1]}/comm" && [[ $comm == "$2" ]]
}

waits() {
	[[ -e /proc/${pid[$1]} ]] || fail "$1 has ended instead of waiting: $(<"$1.err")"
	in_sync "${pid[$1]}"
}

# spawn NAME ARGUMENT...: run tectl in the background.
spawn() {
	tectl "${@:2}" <&0 >"$1.out" 2>"$1.err" &
	pid[$1]=$!
}

# waiting NAME...: each of them waits in a sync, or comes to.
waiting() {
	local name

	for name; do
		wait_until waits "$name"
	done
}

# start NAME ARGUMENT...: spawn a party that must then wait.
start() {
	spawn "$@"
	waiting "$1"
}

# queue NAME ARGUMENT...: start a party whose command lasts until it is ended.
queue() {
	start "$@" -- sleep 1000
}

holding() {
	wait_until runs "$1" sleep
}

# hold NAME ARGUMENT...: the same for one that gets what it asks for.
hold() {
	spawn "$@" -- sleep 1000
	holding "$1"
}

stop() {
	kill -STOP "${pid[$1]}"
	wait_until in_state "${pid[$1]}" T
}

# end NAME...: kill them.
end() {
	local name

	for name; do
		kill -KILL "${pid[$name]}"
		wait "${pid[$name]}" 2>/dev/null || true
	done
}

# finish NAME [OUTPUT [STATUS]]: it ends so; by default silently, with 0.
finish() {
	local got=0

	wait "${pid[$1]}" || got=$?
	((got == ${3:-0})) || fail "$1 exited with $got, not ${3:-0}: $(<"$1.err")"
	assert_eq "$(<"$1.out")" "${2-}"
}

# expect OUTPUT ARGUMENT...: tectl succeeds and prints this.
expect() {
	assert_status 0 tectl "${@:2}"
	assert_eq "$stdout" "$1"
}

# blocks COMMAND ARGUMENT...: it would wait, and says nothing.
blocks() {
	assert_status 1 tectl "$1" -n "${@:2}"
	assert_eq "$stdout$stderr" ""
}

# What only a C programmer would know: a function, a name of libte or a constant,
# an errno value, or a type. tectl's variables, and what an administrator sets
# (CAP_BPF, CONFIG_BPF_EVENTS), are not among them.
c_words='[[:alnum:]_]\(\)|\([23]\)|\<(te|bpf|io_uring)_[a-z]|\<((O|F|SA|IORING)_|POLL)[A-Z]{2,}\>'
c_words+='|\<E[A-Z2]{3,}\>|\<TE_[A-Z]|\<(struct|errno|ioctl|eventfd|pidfd|memfd|libte|continuation)\>'

# assert_plain TEXT: it is in a shell user's words.
assert_plain() {
	local line word

	while IFS= read -r line; do
		for word in TE_VAR_ TE_TRY TE_SLOT TE_ABANDONED TE_BROKER EXPR; do
			line=${line//$word/}
		done
		[[ ! $line =~ $c_words ]] || fail "'${BASH_REMATCH[0]}' is for C programmers: $line"
	done <<<"$1"
}

# refuses STATUS MESSAGE ARGUMENT...
refuses() {
	assert_status "$1" tectl "${@:3}"
	assert_contains "$stderr" "$2"
	assert_plain "$stderr"
	assert_eq "$stdout" ""
}

# each_order FUNCTION COUNT: call it with each order of the numbers below COUNT.
each_order() {
	local i

	if (($# - 2 == $2)); then
		"$1" "${@:3}"
		return
	fi
	for ((i = 0; i < $2; i++)); do
		[[ " ${*:3} " == *" $i "* ]] || each_order "$@" "$i"
	done
}

arrive_and_commit() {
	local i

	for i in "${@:1:$# - 1}"; do
		start "p$i" sync "${cast[2 * i]}"
	done
	for i in "${@:1:$# - 1}"; do
		waiting "p$i"
	done
	spawn "p${!#}" sync "${cast[2 * ${!#}]}"
	for i; do
		finish "p$i" "${cast[2 * i + 1]}"
	done
}

# commit_together EXPR OUTPUT...: in every order of arrival, all wait for the last.
commit_together() {
	local cast=("$@")

	each_order arrive_and_commit $(($# / 2))
}

arrive_and_block() {
	local i

	for i in "${@:1:$# - 1}"; do
		start "p$i" sync "${cast[i]}"
	done
	blocks sync "${cast[${!#}]}"
	for i in "${@:1:$# - 1}"; do
		waiting "p$i"
		end "p$i"
	done
}

# block_together EXPR...: in no order of arrival does any of them commit.
block_together() {
	local cast=("$@")

	each_order arrive_and_block $#
}

# rerun_as_user PROGRAM [TEST...]: become another test program, without root.
rerun_as_user() {
	((EUID == 0)) || as_nobody=()
	exec "${as_nobody[@]}" "$(dirname "$0")/$1" "${@:2}"
}
