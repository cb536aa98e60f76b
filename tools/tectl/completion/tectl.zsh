#compdef tectl
# SPDX-License-Identifier: MIT
#
# Commands and options come from --help, so they are those of the tectl at hand.

local -a offers
local dashes=${words[(i)--]}

if ((dashes < CURRENT)); then
	shift $dashes words
	((CURRENT -= dashes))
	_normal
elif ((CURRENT == 2)) || [[ $words[2] == help ]]; then
	offers=(${(f)"$($words[1] --help 2>/dev/null |
		sed -n '/^Commands:/,/^$/s/^  \([a-z]*\)  */\1:/p')"})
	_describe -t commands command offers
elif [[ $PREFIX == -* ]]; then
	offers=(${(f)"$($words[1] $words[2] --help 2>/dev/null | sed -n '/^Options:/,/^$/ {
		/^  \(-.,\|   \) --[a-z-]*[A-Z ]*$/ { N; s/\n//; }
		s/^  \(-.\), \(--[a-z-]*\)[A-Z ]*  \(.*\)/\1:\3\n\2:\3/p
		s/^      \(--[a-z-]*\)[A-Z ]*  /\1:/p
	}')"})
	_describe -t options option offers
elif [[ $words[2] == why ]]; then
	_pids
else
	_files
fi
