#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What programs are compiled against stays usable, and stays as it is.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	need_source
}

test_headers_compile_alone() {
	local header compiler

	for header in te.h linux/te.h; do
		for compiler in {gcc,clang}' -x c -std=c11' {g++,clang++}' -x c++ -std=c++17'; do
			# shellcheck disable=SC2086
			$compiler -Wall -Wextra -Wpedantic -Werror -fsyntax-only \
				-I"$TE_SOURCE/uapi" -I"$TE_SOURCE/libte-user" - <<<"#include <$header>"
		done
	done
}

test_cxx_links_with_the_library() {
	g++ -x c++ -std=c++17 -I"$TE_SOURCE/uapi" -I"$TE_SOURCE/libte-user" - \
		-L"$TE_BUILD/lib" -lte <<<'#include <te.h>
		int main() { return te_api_version() != TE_API_VERSION; }'
	LD_LIBRARY_PATH=$TE_BUILD/lib ./a.out
}

test_the_recorded_abi_holds() {
	"$TE_SOURCE/tools/packaging/abi" check "$TE_BUILD/lib/libte.so"
	"$TE_SOURCE/tools/packaging/abi" check "$TE_BUILD/lib/libte-uring.so"
}

# check_after FILE SED-SCRIPT: check a copy of the library with that change.
check_after() {
	cp -r "$TE_SOURCE"/{Makefile,docs,kmod,libte-user,selftests,tools,uapi} .
	sed -i "$2" "$1"
	make -s -j2 CFLAGS=-g WERROR= build/lib/libte.so
	run tools/packaging/abi check build/lib/libte.so
	assert_ne "$status" 0
}

test_a_changed_uapi_layout_is_refused() {
	check_after uapi/linux/te.h 's/__u32 max_fds;/__u16 max_fds;/'
	assert_contains "$stderr" max_fds
}

test_a_changed_library_type_is_refused() {
	check_after libte-user/te-value.h 's/^\tuid_t uid;/\tuint64_t uid;/'
	assert_contains "$stdout" te_value
}

set_timeout a_changed_uapi_layout_is_refused 300
set_timeout a_changed_library_type_is_refused 300
run_tests "$@"
