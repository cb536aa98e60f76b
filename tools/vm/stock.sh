# SPDX-License-Identifier: MIT
# shellcheck shell=bash
#
# Make one of Debian's kernels usable where it was unpacked, in DIR/root.

drivers='virtio_pci virtio_console 9pnet_virtio 9p overlay fuse'

# Stripping BTF spares each boot the parsing of the kernel's own.
add_boot_module() {
	local dir=$1 name=$2 file dep loaded

	loaded=("$dir"/boot-modules/??-"$name.ko")
	((${#loaded[@]} == 0)) || return 0
	file=$(find "$dir/root" -name "${name//[-_]/[-_]}.ko*")
	[[ $file ]] || return 0 # built in
	if [[ $file == *.xz ]]; then
		xz -d "$file"
		file=${file%.xz}
	fi
	for dep in $(modinfo -F depends "$file" | tr , ' '); do
		add_boot_module "$dir" "$dep"
	done
	loaded=("$dir"/boot-modules/*)
	objcopy -R .BTF "$file" "$dir/boot-modules/$((10 + ${#loaded[@]}))-$name.ko"
}

# add_boot_modules DIR: those that it lacks.
add_boot_modules() {
	local driver

	mkdir -p "$1/boot-modules"
	for driver in $drivers; do
		add_boot_module "$1" "$driver"
	done
}

# link_headers DIR RELEASE
link_headers() {
	local headers=usr/src/linux-headers-$2 makefile

	makefile=$(<"$1/root/$headers/Makefile")
	echo "${makefile//\/usr\/src\//"$1/root/usr/src/"}" >"$1/root/$headers/Makefile"
	ln -s "root/$headers" "$1/build"
}

# link_image DIR RELEASE: its folder and the end of its name depend on the package.
link_image() {
	local images=("$1"/root/{boot,usr/lib/modules/"$2"}/vmlinuz*)

	((${#images[@]})) || die "the packages of Linux $2 hold no vmlinuz"
	ln -s "${images[0]#"$1"/}" "$1/vmlinuz"
}
