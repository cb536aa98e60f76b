# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A made-up Debian archive in ./archive, and a machine whose apt knows no other.

suites=(bookworm bookworm-{updates,security} trixie trixie-backports)

# upload SUITE NAME VERSION ARCHITECTURE DEPENDS [FILE...]: the package holds those
# files, empty, and whatever is in ./package.
upload() {
	local deb=pool/$2_$3_$4.deb file sum

	for file in DEBIAN/control "${@:6}"; do
		install -D -m 644 /dev/null "package/$file"
	done
	printf '%s\n' "Package: $2" "Version: $3" "Architecture: $4" ${5:+"Depends: $5"} \
		'Maintainer: te' 'Description: made up' >package/DEBIAN/control
	dpkg-deb -Z none --build package "archive/$deb" >/dev/null
	sum=$(sha256sum <"archive/$deb")
	printf '%s\n' "$(<package/DEBIAN/control)" "Filename: $deb" "SHA256: ${sum%% *}" \
		"Size: $(stat -c %s "archive/$deb")" '' \
		>>"archive/dists/$1/main/binary-${4/all/amd64}/Packages"
	rm -r package
}

# Make the uploads known.
publish() {
	local suite dir label list sum

	for suite in "${suites[@]}"; do
		dir=archive/dists/$suite label=Debian
		[[ $suite != *-security ]] || label=Debian-Security
		{
			printf '%s\n' 'Origin: Debian' "Label: $label" "Suite: $suite" "Codename: $suite" \
				"Date: $(date -Ru)" 'Architectures: amd64 arm64' 'Components: main' SHA256:
			for list in main/binary-{amd64,arm64}/Packages; do
				sum=$(sha256sum <"$dir/$list")
				echo " ${sum%% *} $(stat -c %s "$dir/$list") $list"
			done
		} >"$dir/Release"
	done
}

# The machine's lists become those of the archive as it is now.
update_machine() {
	apt-get -qq update
	touch machine/var/lib/apt/lists
}

make_archive() {
	local suite

	umask 022
	mkdir -p archive/pool machine/{etc/apt/{apt.conf,preferences}.d,var/{lib/apt/lists,cache/apt}}
	for suite in "${suites[@]}"; do
		mkdir -p "archive/dists/$suite"/main/binary-{amd64,arm64}
		touch "archive/dists/$suite"/main/binary-{amd64,arm64}/Packages
	done
	for suite in bookworm{,-updates,-security}; do
		echo "deb [trusted=yes] copy:$PWD/archive $suite main"
	done >machine/etc/apt/sources.list
	# Nothing is signed, and nothing may reach a network.
	cat >machine/apt.conf <<-END
		Dir "$PWD/machine";
		Dir::State::Status "/dev/null";
		Dir::Bin::Methods::http "false";
		Dir::Bin::Methods::https "false";
		Acquire::AllowInsecureRepositories "true";
		Acquire::Languages "none";
		APT::Architecture "amd64";
		APT::Get::AllowUnauthenticated "true";
		APT::Sandbox::User "root";
	END
	export APT_CONFIG=$PWD/machine/apt.conf
	publish
}
