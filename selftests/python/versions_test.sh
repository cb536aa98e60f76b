#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What takes minutes: the one wheel on every supported Python, and pip's own build of it.
# The interpreters come from conda-forge, and stay in te's cache.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"
# shellcheck source=python/lib.sh
. "$(dirname "$0")/lib.sh"

cache=${XDG_CACHE_HOME:-$HOME/.cache}/te/python

setup() {
	need_source
}

# fetch VERSION: a "t" at its end means the free-threaded build.
fetch() {
	local package=python

	[[ ! -e $cache/$1/complete ]] || return 0
	command -v micromamba >/dev/null || skip "needs micromamba"
	[[ $1 != *t ]] || package='python-freethreading'
	rm -rf "${cache:?}/$1"
	micromamba create -q -y --no-pyc -p "$cache/$1" --override-channels -c conda-forge \
		"$package=${1%t}" pytest pip >log 2>&1 ||
		skip "conda-forge gave no Python $1: $(grep -v '^ *$' log | tail -n 1)"
	touch "$cache/$1/complete"
}

passes_on() {
	local interpreter=$cache/$1/bin/python

	mkdir -p "$cache"
	exec {lock}>"$cache/$1.lock"
	flock "$lock"
	fetch "$1"
	flock -u "$lock"
	assert_eq "$("$interpreter" -c 'import sys; print("%d.%d" % sys.version_info[:2] + sys.abiflags)')" "$1"

	pack_wheel
	"$interpreter" -m pip -q --disable-pip-version-check install --root-user-action ignore \
		--no-index --no-compile --target site "$wheel"
	export TE_BROKER=$PWD/socket
	site/te/te-broker --socket "$TE_BROKER" &
	export TH_BROKER_PID=$!
	wait_until tectl sync 'after 0' 2>/dev/null
	# The storm at its full size runs once for each kind of asyncio.wait_for().
	[[ $1 == 3.12 ]] || export TE_PYTEST_DOSE=small
	PYTHONPATH=$PWD/site run_pytest "$interpreter" -r N
}

for version in 3.9 3.10 3.11 3.12 3.13 3.14 3.14t 3.15; do
	eval "test_python_${version/./_}() { passes_on $version; }"
	set_timeout "python_${version/./_}" 400
done

test_pip_builds_it_from_a_git_url() {
	[[ -e $TE_SOURCE/.git ]] || skip "the source tree is no git repository"
	# The checkout may be shallow, and pip's partial clone of such a repository makes
	# git 2.39 start itself without end. So its files become a new one.
	git init -q te.git
	git -C "$TE_SOURCE" archive HEAD | tar -x -C te.git
	git -C te.git add --force .
	git -C te.git -c user.name=test -c user.email=test@example.org commit -q -m te
	install_and_use te.git git+file://
}
set_timeout pip_builds_it_from_a_git_url 400

run_tests "$@"
