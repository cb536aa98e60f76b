# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154 # tools/vm/kernel sets the variables
#
# Build the debug kernel from Debian's source package and debug.config.

# In 6.12.122, bpf_put_raw_tracepoint() calls __module_address() under RCU, but
# that still asserts that preemption is off. So lockdep warns whenever a program
# detaches from any module's raw tracepoint. Earlier sources are left unchanged.
mend_source() {
	sed -i '/^void bpf_put_raw_tracepoint(/,/^}/s/guard(rcu)/guard(preempt)/' \
		"$1/kernel/trace/bpf_trace.c"
}

# This changes with whatever makes the build differ, other than the source.
debug_name() {
	local hash

	hash=$({
		grep -E '^(# )?CONFIG_' "$here/debug.config" | LC_ALL=C sort
		declare -f mend_source
	} | sha256sum)
	echo "debug-${hash:0:12}"
}

# The versions in the package lists and in the cache, the newest first.
source_versions() {
	{
		print_lists | sed -n '/^Package: linux-source-6\.12$/,/^$/s/^Version: //p'
		printf '%s\n' "$cache"/source-*/linux/ | sed -n 's|.*/source-\(.*\)/linux/$|\1|p'
	} | sort -urV
}

# unpack_source DIR: what has been downloaded. DIR/linux appears last.
unpack_source() {
	rm -rf "$1"
	unpack "$1"
	tar -C "$1" -xf "$1/usr/src/linux-source-6.12.tar.xz"
	rm -r "${1:?}/usr"
	mv "$1/linux-source-6.12" "$1/linux"
}

# build_debug DIR SOURCE
build_debug() {
	local dir=$1 source=$2 lost
	local kmake=(make -s -C "$source/linux" O="$dir/build")

	mend_source "$source/linux"
	mkdir -p "$dir/build" "$dir/boot-modules"
	"${kmake[@]}" tinyconfig >/dev/null
	(cd "$dir/build" && "$source/linux/scripts/kconfig/merge_config.sh" \
		-m .config "$here/debug.config" >/dev/null)
	"${kmake[@]}" olddefconfig
	if lost=$(grep ^CONFIG_ "$here/debug.config" | grep -vxFf "$dir/build/.config"); then
		die "Kconfig dropped these lines of debug.config: $lost"
	fi
	"${kmake[@]}" -j"$(nproc)" bzImage modules
	cp "$dir/build/arch/x86/boot/bzImage" "$dir/vmlinuz"
}
