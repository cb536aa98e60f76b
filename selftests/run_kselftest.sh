#!/bin/bash
# SPDX-License-Identifier: GPL-2.0

set -u

usage() {
	cat <<-END
		Usage: $0 [OPTION...] [SUITE[/PROGRAM[:TEST]]...]

		Run te's tests, or some of them, and print KTAP.

		  -l, --list                 list the programs instead
		  -c, --collection SUITE     the same as SUITE
		  -t, --test SUITE:PROGRAM   the same as SUITE/PROGRAM
		  -j, --jobs N               run those of parallel.list last, N at a time
		      --host                 only programs that need no module
		      --quick                of those, only the ones that boot and fetch nothing
		      --guest                only programs that need it
		      --core                 of those, only the ones of core.list
		      --broker               those of broker.list, with a broker in its place

		Without /dev/te, the programs that need the module are skipped.
	END
}

die() {
	echo "${0##*/}: $*" >&2
	exit 2
}

here=$(dirname "$(readlink -f "$0")")
if [[ -e $here/build.mk ]]; then
	exec "$here/../build/selftests/run_kselftest.sh" "$@"
fi

KSFT_SKIP=4
number=0 passed=0 failed=0 skipped=0
failures=()

needs_module() {
	[[ $'\n'$(<"$here/host-list.txt")$'\n' != *$'\n'"${1/\//:}"$'\n'* ]]
}

# on_broker_list PROGRAM: it is, and $marks is the rest of its line.
on_broker_list() {
	local pattern

	while read -r pattern marks; do
		# shellcheck disable=SC2053 # a glob
		[[ $pattern == '#'* || $1 != $pattern ]] || { [[ $marks != never ]] && return; break; }
	done 2>/dev/null <"$here/broker.list"
	marks=
	return 1
}

is_core() {
	local pattern mark

	while read -r pattern mark; do
		# shellcheck disable=SC2053 # a glob
		[[ $1 == $pattern ]] || continue
		[[ $mark/${TE_KERNEL-} != stock/debug ]]
		return
	done <"$here/core.list"
	return 1
}

# belongs PROGRAM: to the part that was asked for.
belongs() {
	local marks=''

	case $only in
	--broker) on_broker_list "$1" ;;
	--host) ! needs_module "$1" ;;
	--quick)
		! needs_module "$1" &&
			[[ $1 != vm/* && $1 != packaging/install_test.sh && $1 != python/versions_test.sh ]]
		;;
	--guest) needs_module "$1" && { ! on_broker_list "$1" || [[ $marks != *only* ]]; } ;;
	--core) is_core "$1" && only=--guest belongs "$1" ;;
	*) ! on_broker_list "$1" || [[ $marks != *only* ]] ;;
	esac
}

# choose PATTERN: add what it names to $chosen, as SUITE/PROGRAM[:TEST].
choose() {
	local program test='' known=''

	[[ $1 != *:* ]] || test=:${1#*:}
	while read -r program; do
		program=${program/://}
		case ${1%%:*} in
		'' | "$program" | "${program%.sh}" | "${program%/*}") known=yes ;;
		*) continue ;;
		esac
		! belongs "$program" || chosen+=("$program$test")
	done <"$here/kselftest-list.txt"
	[[ $known ]] || die "no suite or program is named '${1%%:*}'; --list lists them"
}

# count RESULT-LINE NAME
count() {
	case $1 in
	'not ok '*) failures+=("$2") && failed=$((failed + 1)) ;;
	*' # SKIP'*) skipped=$((skipped + 1)) ;;
	*) passed=$((passed + 1)) ;;
	esac
}

# Move what parallel.list names from $chosen to $together, in the list's order.
set_apart() {
	local pattern i

	# Tests with a broker each share no engine, so none has to run alone.
	if [[ $only == --broker ]]; then
		together=("${chosen[@]}") chosen=()
		return
	fi
	while read -r pattern; do
		for i in "${!chosen[@]}"; do
			# shellcheck disable=SC2053 # a glob
			[[ $pattern != '#'* && ${chosen[i]%%:*} == $pattern ]] || continue
			together+=("${chosen[i]}")
			unset 'chosen[i]'
		done
	done <"$here/parallel.list"
}

lacks_module() {
	[[ $only != --broker && ! -e /dev/te ]] && needs_module "${1%%:*}"
}

# Become a program as kselftest starts it: in its directory, within the time that
# the nearest settings file allows.
start() {
	local program=${1%%:*} test=() settings=$here/settings limit as=() marks=''
	local dir=$here/${program%/*}

	! lacks_module "$1" || exit "$KSFT_SKIP"
	[[ $1 != *:* ]] || test=("${1#*:}")
	[[ ! -e $dir/settings ]] || settings=$dir/settings
	limit=$(awk -F = -v scale="$scale" '$1 == "timeout" { print $2 * scale }' "$settings")
	if [[ $only == --broker ]]; then
		export TH_BROKER=${TH_BROKER:-$here/broker/te-broker}
		on_broker_list "$program"
		[[ $EUID != 0 || $marks == *root* ]] ||
			as=(setpriv --reuid=65534 --regid=65534 --clear-groups)
		# Nobody may be unable to reach a checkout in root's home.
		"${as[@]}" test -x "$TH_BROKER" || as=()
	fi
	cd "$dir" &&
		exec "${as[@]}" timeout --foreground --verbose -k 30 "$limit" \
			"./${program#*/}" "${test[@]}" </dev/null 2>&1
}

# relay PROGRAM: nest its output, which is the input, and count its tests.
relay() {
	local program=${1%%:*} line

	plan=0 results=0 failed_before=$failed
	while IFS= read -r line || [[ $line ]]; do
		case $line in
		'KTAP version '*) line+=$'\n'"  # Subtest: $program" ;;
		1..[0-9]*) plan=${line#1..} ;;
		'ok '[0-9]* | 'not ok '[0-9]*)
			results=$((results + 1))
			count "$line" "$program:${line#*ok [0-9]* }"
			;;
		'#'*) ;;
		*) line="# $line" ;;
		esac
		printf '  %s\n' "$line"
	done
}

# conclude PROGRAM STATUS, after relay. A program's own tests are what is counted.
# One that prints no plan, or that fails without saying which test did, counts as
# a test itself.
conclude() {
	local program=${1%%:*} status=$2
	local result="ok $((++number)) $program"

	if ((failed > failed_before)); then
		result="not $result"
	elif ((status == KSFT_SKIP && results == 0)); then
		result+=" # SKIP"
		! lacks_module "$program" || result+=" no /dev/te: load the module with 'modprobe te'"
		count "$result" "$program"
	elif ((status != 0)) || [[ $results != "$plan" ]]; then
		result="not $result # exit=$status after $results of $plan tests"
		count "$result" "$program"
	elif ((results == 0)); then
		count "$result" "$program"
	fi
	echo "$result"
}

run_alone() {
	relay "$1" < <(start "$1")
	wait $!
	conclude "$1" $?
}

# Run each of $together whose output file this lane is the first to create, and
# print "INDEX STATUS" after it. Once the runner is gone, none can be created.
lane() {
	local i

	set -o noclobber
	for i in "${!together[@]}"; do
		true 2>/dev/null >"$spool/$i" || continue
		(start "${together[i]}") >>"$spool/$i"
		echo "$i $?"
	done
}

run_together() {
	local i news ended status statuses=()

	spool=$(mktemp -d -t te-runner.XXXXXX) || exit 2
	trap 'rm -rf "$spool"' EXIT
	exec {news}< <(for ((i = 0; i < jobs; i++)); do lane & done)
	for i in "${!together[@]}"; do
		while [[ ! ${statuses[i]-} ]]; do
			read -r -u "$news" ended status || die "${together[i]} was cut short"
			statuses[ended]=$status
		done
		relay "${together[i]}" <"$spool/$i"
		conclude "${together[i]}" "${statuses[i]}"
	done
}

list='' only='' jobs=1 patterns=() chosen=() together=()
while (($#)); do
	case $1 in
	-c | --collection | -t | --test)
		(($# > 1)) || die "$1 needs a value"
		patterns+=("${2/://}")
		shift
		;;
	-j | --jobs)
		[[ ${2-} =~ ^[1-9][0-9]{0,3}$ ]] || die "$1 takes a number from 1 to 9999, not '${2-}'"
		jobs=$2
		shift
		;;
	-l | --list) list=yes ;;
	--host | --quick | --guest | --core | --broker) only=$1 ;;
	-h | --help) usage && exit ;;
	-*) die "unknown option '$1'; try --help" ;;
	*) patterns+=("$1") ;;
	esac
	shift
done
scale=${TE_TIMEOUT_SCALE:-1}
[[ $scale =~ ^[0-9]*\.?[0-9]*$ && $scale == *[1-9]* ]] ||
	die "TE_TIMEOUT_SCALE must be a number above 0, not '$scale'"
for pattern in "${patterns[@]-}"; do
	choose "$pattern"
done

if [[ $list ]]; then
	for program in "${chosen[@]}"; do
		echo "$program"
	done
	exit
fi

echo "KTAP version 1"
echo "1..${#chosen[@]}"
((jobs == 1 || ${#chosen[@]} == 1)) || set_apart
for program in "${chosen[@]}"; do
	run_alone "$program"
done
((${#together[@]} == 0)) || run_together
for failure in "${failures[@]}"; do
	echo "# FAILED: $failure"
done
echo "$passed passed, $failed failed, $skipped skipped"
((failed == 0))
