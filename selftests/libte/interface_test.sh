#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The header, the exported symbols and the reference pages agree.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	need_source
}

exported() {
	nm -D --defined-only --format=posix "$TE_BUILD/lib/libte.so" |
		sed -n 's/^\([^@ ]*\).* T .*/\1/p' | sort
}

test_the_library_exports_what_the_header_declares() {
	local declared

	declared=$(cc -E -P -I"$TE_SOURCE/uapi" "$TE_SOURCE/libte-user/te.h" |
		grep -v '^typedef' | grep -oE '\<te_[a-z_]+\(' | tr -d '(' | sort -u)
	assert_eq "$(grep -cx te_sync <<<"$declared")" 1
	assert_eq "$(exported)" "$declared"
}

test_the_archive_keeps_to_its_prefix() {
	assert_status 0 nm -g --defined-only --format=just-symbols "$TE_BUILD/lib/libte.a"
	assert_eq "$(grep -vE '^te_|^$|:$' <<<"$stdout" || true)" ""
}

# importers SYMBOLS: the files of the library that call any of them.
importers() {
	nm -A --undefined-only --format=posix "$TE_BUILD/lib/libte.a" |
		sed -nE "s/.*\[(.*)\.o\]: (__)?($1)(64|_chk)? U.*/\1.c/p" | sort -u | xargs
}

test_only_the_transport_reaches_the_engine() {
	assert_eq "$(importers ioctl)" device.c
	assert_eq "$(importers 'syscall|open|openat|read|write')" \
		"device.c fd.c flock.c home.c launch.c link.c packet.c"
	cd "$TE_SOURCE/libte-user" || return
	# uring.c is libte-uring, which is the module's io_uring interface.
	assert_eq "$(grep -lE 'TE_IOC_|TE_DEVICE' ./*.c broker/*.c | xargs)" "./device.c ./uring.c"
}

test_every_function_has_a_clean_page() {
	local name pages=()

	command -v groff >/dev/null || skip "groff is not installed"
	for name in libte $(exported); do
		pages+=("$TE_BUILD/man/man3/$name.3")
	done
	assert_status 0 groff -man -ww -z "${pages[@]}"
	assert_eq "$stderr" ""
}

test_an_undocumented_declaration_fails_the_build() {
	printf '%s\n' '/**' ' * te_a() - a' ' */' 'int te_a(int x);' 'int te_b(void);' >te.h
	assert_status 1 awk -v dir=. -f "$TE_SOURCE/libte-user/man.awk" te.h
	assert_eq "$stderr" "te.h:4: te_a(): @x is not documented
te.h:5: a function has no kernel-doc comment"
}

run_tests "$@"
