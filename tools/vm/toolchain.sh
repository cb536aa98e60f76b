# SPDX-License-Identifier: MIT
# shellcheck shell=bash
#
# The latest kernel needs Debian 13's compiler and kbuild, and those need its C
# library. All are unpacked in DIR/root. Each program there is replaced by a script
# that starts it through that library's loader, so building a module takes neither
# a chroot nor any privilege.

# wrap_program ROOT FILE
wrap_program() {
	local libs=$1/usr/lib/x86_64-linux-gnu file=$2

	mv "$file" "$file.elf"
	# gcc and kbuild's programs find their parts from the name that they are run by.
	cat >"$file" <<-END
		#!/bin/bash
		libs=${libs@Q} program=${file@Q}.elf
		exec "\$libs/ld-linux-x86-64.so.2" --library-path "\$libs" --argv0 "\$0" "\$program" "\$@"
	END
	chmod +x "$file"
}

# use_own_toolchain DIR
use_own_toolchain() {
	local root=$1/root programs file magic
	local prefix=$root/usr/bin/x86_64-linux-gnu-

	mapfile -d '' programs < <(find "$root"/usr/{bin,libexec,lib/linux-kbuild-*} \
		-type f -perm -u+x ! -name '*.so*' -print0)
	for file in "${programs[@]}"; do
		LC_ALL=C read -r -n 4 magic <"$file"
		[[ $magic != $'\x7fELF' ]] || wrap_program "$root" "$file"
	done

	# gcc looks here for its assembler before it takes the machine's.
	mkdir -p "$root/usr/x86_64-linux-gnu/bin"
	ln -s "${prefix}as" "$root/usr/x86_64-linux-gnu/bin/as"
	printf 'override %s\n' "CROSS_COMPILE = $prefix" "PAHOLE = $root/usr/bin/pahole" \
		>>"$1/build/.kernelvariables"

	programs=("$prefix"gcc-[0-9][0-9])
	"${programs[0]-false}" -x c -c -o /dev/null /dev/null ||
		die "Debian 13's compiler does not run on this machine"
}
