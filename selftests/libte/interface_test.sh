#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The header, the exported symbols and the reference pages agree.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	need_source
	source_dir=$TE_BUILD/source
}

exported() {
	nm -D --defined-only --format=posix "$TE_BUILD/lib/libte.so" |
		sed -n 's/^\([^@ ]*\).* T .*/\1/p' | sort
}

test_the_library_exports_what_the_header_declares() {
	local declared

	declared=$(cc -E -P -I"$source_dir/uapi" "$source_dir/libte-user/te.h" |
		grep -v '^typedef' | grep -oE '\<te_[a-z_]+\(' | tr -d '(' | sort -u)
	assert_eq "$(grep -cx te_sync <<<"$declared")" 1
	assert_eq "$(exported)" "$declared"
}

test_the_archive_keeps_to_its_prefix() {
	run nm -g --defined-only --format=just-symbols "$TE_BUILD/lib/libte.a"
	assert_status 0
	assert_eq "$(grep -vE '^te_|^$|:$' <<<"$stdout" || true)" ""
}

test_every_function_has_a_clean_page() {
	local name

	command -v groff >/dev/null || skip "groff is not installed"
	for name in libte $(exported); do
		assert_eq "$(groff -man -ww -z "$TE_BUILD/man/man3/$name.3" 2>&1)" ""
	done
}

test_an_undocumented_declaration_fails_the_build() {
	printf '%s\n' '/**' ' * te_a() - a' ' */' 'int te_a(int x);' 'int te_b(void);' >te.h
	run awk -v dir=. -f "$source_dir/libte-user/man.awk" te.h
	assert_status 1
	assert_eq "$stderr" "te.h:4: te_a(): @x is not documented
te.h:5: a function has no kernel-doc comment"
}

run_tests "$@"
