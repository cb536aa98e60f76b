# SPDX-License-Identifier: GPL-2.0

ENGINE := $(wildcard kmod/engine/*.c)
TIDY += $(ENGINE)
cflags-kmod/engine := -Iselftests/engine
