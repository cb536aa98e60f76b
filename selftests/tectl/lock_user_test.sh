#!/bin/bash
# SPDX-License-Identifier: GPL-2.0

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

rerun_as_user lock_test.sh "$@"
