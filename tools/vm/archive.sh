# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154 # tools/vm/kernel sets the variables
#
# Debian's archive, seen through package lists of our own in $scratch. They are
# fresh however old the machine's are, and refreshing them takes no privilege.
# The machine's settings for apt, such as its proxy, still hold.

# mirror SUITE-SUFFIX LABEL DEFAULT: where this machine gets that part of Debian
# from. Only its lists know labels, and it may have none.
mirror() {
	# shellcheck disable=SC2016 # apt expands this
	local ask=(apt-get indextargets --format '$(REPO_URI)' 'Created-By: Packages') uri

	uri=$("${ask[@]}" --no-release-info "Release: bookworm-$1") || true
	[[ $uri ]] || uri=$("${ask[@]}" 'Origin: Debian' "Label: $2") || true
	uri=${uri:-$3}
	echo "${uri%%$'\n'*}"
}

# list_sources bookworm|trixie
list_sources() {
	local entry='deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]' uri

	uri=$(mirror updates Debian http://deb.debian.org/debian)
	echo "$entry $uri $1 main"
	if [[ $1 == trixie ]]; then
		echo "$entry $uri trixie-backports main"
	else
		echo "$entry $uri $1-updates main"
		uri=$(mirror security Debian-Security http://deb.debian.org/debian-security)
		echo "$entry $uri $1-security main"
	fi
}

archive() {
	LC_ALL=C apt-get -qq -c "$scratch/apt.conf" "$@" </dev/null
}

# open_archive SUITE [FOREIGN-ARCHITECTURE]: start from a copy of the machine's
# lists. What is current there is not fetched again.
open_archive() {
	mkdir -p "$scratch/lists/partial" "$scratch/archives/partial" "$scratch/none"
	find "$machine_lists" -maxdepth 1 -name "*_dists_$1*" \
		-exec cp -p -t "$scratch/lists" {} + 2>/dev/null || true
	list_sources "$1" >"$scratch/sources.list"
	cat >"$scratch/apt.conf" <<-END
		#clear APT::Architectures;
		#clear APT::Default-Release;
		#clear APT::Update;
		APT::Architecture "amd64";
		APT::Architectures { "amd64"; ${2:+\"$2\";} };
		APT::Sandbox::User "root";
		Acquire::Languages "none";
		Acquire::IndexTargets::deb::DEP-11::DefaultEnabled "false";
		Acquire::IndexTargets::deb::Contents-deb::DefaultEnabled "false";
		Dir::Cache "$scratch";
		Dir::Cache::pkgcache "pkgcache.bin";
		Dir::Etc::Preferences "/dev/null";
		Dir::Etc::PreferencesParts "$scratch/none";
		Dir::Etc::SourceList "$scratch/sources.list";
		Dir::Etc::SourceParts "$scratch/none";
		Dir::State::Lists "$scratch/lists";
		Dir::State::Status "/dev/null";
	END
}

refresh_lists() {
	archive -o APT::Update::Error-Mode=any -o Acquire::AllowReleaseInfoChange=true update
}

print_lists() {
	find "$scratch/lists" -maxdepth 1 -name '*_Packages*' ! -name '*.diff_Index' \
		-exec /usr/lib/apt/apt-helper cat-file {} \; -exec echo \;
}

# with_dependencies PACKAGE: print all that an empty system would install for it.
with_dependencies() {
	archive --simulate --no-install-recommends --target-release trixie-backports install "$1" |
		sed -n 's/^Inst \([^ ]*\) (\([^ ]*\) .*/\1=\2/p'
}

# download PACKAGE...: succeed if all of them could be had.
download() {
	rm -rf "$scratch/debs" && mkdir "$scratch/debs" &&
		(cd "$scratch/debs" && archive download "$@")
}

# unpack DIR: what has been downloaded.
unpack() {
	mkdir -p "$1"
	printf '%s\0' "$scratch"/debs/*.deb | xargs -0 -P "$(nproc)" -I {} dpkg-deb -x {} "$1"
	rm -r "$scratch/debs"
}
