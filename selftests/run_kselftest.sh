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
		      --host                 only programs that need no module
		      --guest                only programs that need it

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

passed=0 failed=0 skipped=0
failures=()

needs_module() {
	[[ $'\n'$(<"$here/host-list.txt")$'\n' != *$'\n'"${1/\//:}"$'\n'* ]]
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
		if needs_module "$program"; then
			[[ $only == --host ]] || chosen+=("$program$test")
		else
			[[ $only == --guest ]] || chosen+=("$program$test")
		fi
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

# Start a program as kselftest does: in its directory, within the time that the
# nearest settings file allows.
start() {
	local dir=$here/${1%/*} settings=$here/settings limit

	[[ ! -e $dir/settings ]] || settings=$dir/settings
	limit=$(awk -F = -v scale="$scale" '$1 == "timeout" { print $2 * scale }' "$settings")
	cd "$dir" &&
		exec timeout --foreground --verbose -k 30 "$limit" \
			"./${1#*/}" "${@:2}" </dev/null 2>&1
}

# A program's own tests are what is counted. One that prints no plan, or that
# fails without saying which test did, counts as a test itself.
run_program() {
	local number=$1 program=${2%%:*} test='' result line status
	local plan='' results=0 failed_before=$failed

	[[ $2 != *:* ]] || test=${2#*:}
	result="ok $number $program"
	if needs_module "$program" && [[ ! -e /dev/te ]]; then
		result+=" # SKIP no /dev/te: load the module with 'modprobe te'"
		count "$result" "$program"
		echo "$result"
		return
	fi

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
	done < <(start "$program" ${test:+"$test"})
	wait $!
	status=$?

	if ((failed > failed_before)); then
		result="not $result"
	elif ((status == 4 && results == 0)); then
		result+=" # SKIP"
		count "$result" "$program"
	elif ((status != 0)) || [[ $results != "${plan:-0}" ]]; then
		result="not $result # exit=$status after $results of ${plan:-0} tests"
		count "$result" "$program"
	elif ((results == 0)); then
		count "$result" "$program"
	fi
	echo "$result"
}

list='' only='' patterns=() chosen=()
while (($#)); do
	case $1 in
	-c | --collection | -t | --test)
		(($# > 1)) || die "$1 needs a value"
		patterns+=("${2/://}")
		shift
		;;
	-l | --list) list=yes ;;
	--host | --guest) only=$1 ;;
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
for i in "${!chosen[@]}"; do
	run_program $((i + 1)) "${chosen[i]}"
done
for failure in "${failures[@]}"; do
	echo "# FAILED: $failure"
done
echo "$passed passed, $failed failed, $skipped skipped"
((failed == 0))
