#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The engine's layers are checked, and one program can link it with the library.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

setup() {
	need_source
	cp -r "$TE_SOURCE"/{Makefile,docs,kmod,libte-user,selftests,tools,uapi} .
}

# assert_refused FILE LINE TEXT: with LINE added to FILE, the lint says TEXT.
assert_refused() {
	mkdir -p "$(dirname "kmod/$1")"
	echo "$2" >>"kmod/$1"
	assert_status 2 make -s lint-kmod-layers
	assert_contains "$stdout$stderr" "$3"
}

test_the_layers_hold() {
	assert_status 0 make -s lint-kmod-layers
}

test_an_include_may_not_point_upwards() {
	assert_refused engine/objects/pool.h '#include "engine/search/search.h"' \
		'includes engine/search/search.h'
}

test_a_call_may_not_point_upwards() {
	assert_refused engine/commit/end.c 'static void f(void) { te_drive(0, 0, 0); }' \
		'uses te_drive of engine/protocol/drive.c'
}

test_nor_on_the_kernels_side() {
	assert_refused files/file.c 'static const void *p = &te_context_fops;' \
		'uses te_context_fops of device/device.c'
}

test_files_may_not_call_each_other_in_a_circle() {
	assert_refused engine/search/trail.c 'static void f(void) { te_search_run(0, 0); }' \
		'engine/search/trail.c'
}

test_a_new_folder_needs_a_place() {
	assert_refused engine/extra/extra.c 'int te_extra;' 'not listed as a layer'
}

test_the_search_may_name_no_kind_of_object() {
	assert_refused engine/search/walk.c 'static int op = TE_OP_TAKE;' 'names a kind'
}

defined_in() {
	nm -g --defined-only --format=just-symbols "$@" | grep '^te_' | sort -u
}

# The test is linked with the engine, and with a host for it.
test_the_engine_and_the_library_share_no_symbol() {
	defined_in "$TEST_DIR/decode_test" >engine
	defined_in "$TE_BUILD/lib/libte.a" >library
	assert_status 0 grep -x te_commit engine
	assert_status 0 grep -x te_sync library
	assert_eq "$(comm -12 engine library)" ""
}

run_tests "$@"
