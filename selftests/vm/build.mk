# SPDX-License-Identifier: GPL-2.0

# These boot guests of their own.
HOST_TESTS += vm/runner_test.sh
