# SPDX-License-Identifier: GPL-2.0
#
# kselftest's targets, for those who start here. run_tests uses the running
# kernel's module; `make test` at the top uses VMs.

.PHONY: all run_tests install

all:
	$(MAKE) -C .. selftests

run_tests: all
	./run_kselftest.sh

install:
	$(MAKE) -C .. install-selftests
