# SPDX-License-Identifier: GPL-2.0

# It boots guests of its own.
HOST_TESTS += vm/runner_test.sh
