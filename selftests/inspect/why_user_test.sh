#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# why_test.sh once more, as an ordinary user.

# shellcheck source=tectl/lib.sh
. "$(dirname "$0")/../tectl/lib.sh"

rerun_as_user why_test.sh "$@"
