# SPDX-License-Identifier: GPL-2.0

# runner_test.sh boots guests of its own.
HOST_TESTS += vm/runner_test.sh vm/releases_test.sh vm/kernel_test.sh
