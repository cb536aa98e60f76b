# SPDX-License-Identifier: GPL-2.0

HOST_TESTS += docs/architecture_test.sh docs/excerpts_test.sh docs/index_test.sh
