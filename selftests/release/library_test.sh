#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The released examples work with today's libraries, without being built again.

# shellcheck source=examples.sh
. "$(dirname "$0")/examples.sh"

setup() {
	use_libraries_and_tectl_of "$TE_BUILD"
}

run_tests "$@"
