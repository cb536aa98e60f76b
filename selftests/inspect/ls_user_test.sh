#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# ls_test.sh once more, as an ordinary user.

# shellcheck source=tectl/lib.sh
. "$(dirname "$0")/../tectl/lib.sh"

rerun_as_user ls_test.sh "$@"
