# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The harness for shell tests, with the supervisor and the command line of the
# one for C (see harness.h). A test is a function named test_NAME:
#
#	#!/bin/bash
#	# shellcheck source=harness.sh
#	. "$(dirname "$0")/../harness.sh"
#
#	test_greets() {
#		run echo hello
#		assert_eq "$stdout" hello
#	}
#	set_timeout greets 300		# seconds; the default is 60
#
#	run_tests "$@"
#
# A command that fails outside a condition fails the test. So does a failed
# assertion, in a subshell or a background job too. Functions named setup and
# teardown, if there are any, run around each test.
#
# $TE_BUILD holds bin/ (which is on the path), examples/ and selftests/.
# $TEST_DIR holds the suite's built programs and data files.

set -Eeu

th_script=$(readlink -f "$0")
TE_BUILD=${th_script%/selftests/*}
[[ ! -e $TE_BUILD/Makefile ]] || TE_BUILD+=/build
TEST_DIR=${th_script%/*}
TEST_DIR=$TE_BUILD/selftests/${TEST_DIR##*/}
PATH=$TE_BUILD/bin:$PATH
declare -A th_timeouts=()

set_timeout() {
	th_timeouts[$1]=$2
}

th_end() {
	echo "$1" >>"$th_report"
	((BASHPID == $$)) || kill -TERM $$
	exit 1
}

# fail MESSAGE: end the test, and show the calls that led here.
fail() {
	local i

	{
		printf '%s\n' "$*"
		for ((i = 1; i < ${#FUNCNAME[@]} - 2; i++)); do
			[[ ${BASH_SOURCE[i]} == "${BASH_SOURCE[0]}" ]] ||
				echo "  at ${BASH_SOURCE[i]##*/}:${BASH_LINENO[i - 1]} (${FUNCNAME[i]})"
		done
	} >>"$th_log"
	th_end fail
}

# skip REASON
skip() {
	th_end "skip $*"
}

# Set $TE_SOURCE to the checkout, which installed tests do not have.
need_source() {
	[[ -e $TE_BUILD/source/Makefile ]] || skip "needs the source tree"
	# shellcheck disable=SC2034
	TE_SOURCE=$(readlink -f "$TE_BUILD/source")
}

# The test has a broker of its own, whose pid is $TH_BROKER_PID, and not the module.
on_broker() {
	[[ ${TH_BROKER-} ]]
}

# need_module WHY
need_module() {
	! on_broker || skip "needs the module: $*"
}

need_engine() {
	on_broker || [[ -e /dev/te ]] || skip "the module is not loaded"
}

need_root() {
	((EUID == 0)) || skip "needs root"
}

# shellcheck disable=SC2034
as_nobody=(setpriv --reuid=65534 --regid=65534 --clear-groups)

# run COMMAND...: set $status, $stdout and $stderr, without final newlines.
run() {
	local err=$TMPDIR/.stderr.$BASHPID

	status=0
	# shellcheck disable=SC2034
	stdout=$("$@" 2>"$err") || status=$?
	stderr=$(<"$err")
}

assert_eq() {
	[[ $1 == "$2" ]] || fail "expected ${1@Q} to equal ${2@Q}"
}

assert_ne() {
	[[ $1 != "$2" ]] || fail "expected ${1@Q} to differ from ${2@Q}"
}

assert_contains() {
	[[ $1 == *"$2"* ]] || fail "expected ${1@Q} to contain ${2@Q}"
}

# assert_match TEXT REGEX
assert_match() {
	[[ $1 =~ $2 ]] || fail "expected ${1@Q} to match ${2@Q}"
}

# assert_status STATUS COMMAND...: run, and check $status.
assert_status() {
	run "${@:2}"
	((status == $1)) ||
		fail "expected status $1 but got $status from: ${*:2}${stderr:+$'\n'}$stderr"
}

# assert_exit STATUS PID: wait for a background job.
assert_exit() {
	local got=0

	wait "$2" || got=$?
	((got == $1)) || fail "expected status $1 but got $got from process $2"
}

# wait_until COMMAND...: poll until it succeeds.
wait_until() {
	local deadline=$((SECONDS + th_patience))

	until "$@"; do
		((SECONDS <= deadline)) || fail "gave up waiting until: $*"
		sleep 0.02
	done
}

th_on_error() {
	((BASHPID != $$)) || fail "status $1 from: $2"
}

th_run_case() {
	local name=$TH_CASE

	# By name, as a test may redirect or close any descriptor.
	th_report=${TH_REPORT:?}
	th_log=${TH_REPORT%/*}/2
	th_patience=${TH_PATIENCE:?}
	unset TH_CASE TH_REPORT TH_PATIENCE
	trap 'th_on_error $? "$BASH_COMMAND"' ERR
	if declare -F setup >/dev/null; then
		setup
	fi
	if declare -F teardown >/dev/null; then
		# If a signal ends bash just as it forks, the trap's first command would
		# wait for that child. Starting a job makes bash forget it.
		trap ': & teardown' EXIT
	fi
	"test_$name"
	echo "done" >>"$th_report"
}

run_tests() {
	local name cases=()

	if [[ ${TH_CASE-} ]]; then
		th_run_case
		return
	fi
	# With extdebug, declare -F gives a function's line, and so its order.
	while read -r name _; do
		name=${name#test_}
		cases+=("$name:${th_timeouts[$name]-}")
	done < <(
		shopt -s extdebug
		mapfile -t cases < <(compgen -A function test_)
		((${#cases[@]} == 0)) || declare -F "${cases[@]}" | sort -nk 2
	)
	exec "$TE_BUILD/selftests/harness/shell" "$th_script" "${cases[@]}" -- "$@"
}
