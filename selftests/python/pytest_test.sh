#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The tests in test_*.py, in one process, as Python starts slowly in a guest.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"
# shellcheck source=python/lib.sh
. "$(dirname "$0")/lib.sh"

test_the_package_passes_its_tests() {
	need_engine
	# In a guest, rewriting the assertions to explain themselves takes as long as the tests.
	PYTHONPATH=$TE_BUILD/python run_pytest "$python" ${TE_KERNEL:+--assert=plain}
}
set_timeout the_package_passes_its_tests 400

run_tests "$@"
