#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The wheel, as somebody uses it who has no checkout, no root and no network.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"
# shellcheck source=python/lib.sh
. "$(dirname "$0")/lib.sh"

setup() {
	need_source
	pack_wheel
}

test_it_works_for_an_ordinary_user() {
	install_and_use "$wheel"
}

test_it_carries_its_licences_and_types() {
	local name

	assert_match "${wheel##*/}" '^te-[0-9.]+-py3-none-linux_[a-z0-9_]+\.whl$'
	assert_status 0 "$python" -m zipfile --list "$wheel"
	for name in te/{py.typed,libte.so.1,te-broker} licenses/LICENSE.{MIT,GPL-2.0}; do
		assert_contains "$stdout" "$name "
	done
}

run_tests "$@"
