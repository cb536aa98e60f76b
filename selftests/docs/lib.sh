# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For the tests that run what a page says.

# doc_block PAGE HEADING [NUMBER [LANGUAGE]]: set $block to the first, or that, "sh"
# block of a section. PAGE is named from $TE_SOURCE.
doc_block() {
	local line heading='' fenced='' wanted='' number=0

	block=
	while IFS= read -r line; do
		if [[ $fenced && $line == '```' ]]; then
			fenced='' wanted=''
		elif [[ $fenced ]]; then
			[[ ! $wanted ]] || block+=$line$'\n'
		elif [[ $line == '```'* ]]; then
			fenced=yes
			[[ $heading == "$2" && ${line:3} == "${4-sh}" ]] || continue
			((++number != ${3:-1})) || wanted=yes
		elif [[ $line == '#'* ]]; then
			heading=${line#* }
		fi
	done <"$TE_SOURCE/$1"
	[[ $block ]] || fail "$1 has no block ${3:-1} under '$2'"
}
