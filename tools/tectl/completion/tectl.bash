# SPDX-License-Identifier: MIT
# shellcheck shell=bash
#
# Commands and options come from --help, so they are those of the tectl at hand.
# Where this offers nothing, bash offers files.

_tectl() {
	local tectl=${COMP_WORDS[0]} command=${COMP_WORDS[1]} word=${COMP_WORDS[COMP_CWORD]}
	local before=" ${COMP_WORDS[*]:0:COMP_CWORD} " offer

	COMPREPLY=()
	if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
		offer=(-W "--help --version $("$tectl" --help 2>/dev/null |
			sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p')")
	elif [[ $before == *" -- "?* ]]; then
		return
	elif [[ $before == *" -- " ]]; then
		offer=(-c)
	elif [[ $word == -* ]]; then
		offer=(-W "$("$tectl" "$command" --help 2>/dev/null |
			sed -n '/^Options:/,/^$/s/^  \(-.,\|   \) \(--[a-z-]*\).*/\2/p')")
	elif [[ $command == why ]]; then
		offer=(-W "$(cd /proc && echo [0-9]*)")
	else
		return
	fi
	mapfile -t COMPREPLY < <(compgen "${offer[@]}" -- "$word" | uniq)
}

complete -o default -F _tectl tectl
