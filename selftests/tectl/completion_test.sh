#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"

# completes EXPECTED WORD...: what bash offers for the last word.
completes() {
	COMP_WORDS=(tectl "${@:2}")
	COMP_CWORD=$(($# - 1))
	_tectl
	assert_eq "${COMPREPLY[*]}" "$1"
}

test_bash() {
	need_source
	# shellcheck source=/dev/null
	. "$TE_SOURCE/tools/tectl/completion/tectl.bash"
	completes "send sem serve" se
	completes post po
	completes --drop post --dr
	completes --tries serve --tr
	completes "--shared" lock --sh
	completes "--count --conflict-exit-code" recv --co
	completes tectl sem -j 2 pool -- tect
	completes "" sem -j 2 pool -- ls --ta
}

# zsh_completes TYPED COMPLETED
zsh_completes() {
	assert_status 0 zsh -f -c '
		zmodload zsh/zpty
		zpty shell zsh -f -i
		zpty -w shell "fpath=(\$PWD \$fpath); autoload compinit; compinit -u -D"
		zpty -w shell "show() { print -r \"<<\$BUFFER>>\"; exit }; zle -N show; bindkey ^T show"
		zpty -w shell "print -r RE\ ADY"
		zpty -r shell line "*RE ADY*"
		zpty -wn shell "$1"$'\''\t\C-t'\''
		zpty -r shell line "*<<tectl*>>*"
		print -r "$line"' - "$1"
	assert_contains "$stdout" "<<$2"
}

test_zsh() {
	need_source
	command -v zsh >/dev/null || skip "needs zsh"
	cp "$TE_SOURCE/tools/tectl/completion/tectl.zsh" _tectl
	: >my-pool
	zsh_completes "tectl barr" "tectl barrier"
	zsh_completes "tectl lock --sh" "tectl lock --shared"
	zsh_completes "tectl sem -j 2 my-" "tectl sem -j 2 my-pool"
	zsh_completes "tectl sem -j 2 p -- tect" "tectl sem -j 2 p -- tectl"
}

run_tests "$@"
