#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # variables in single quotes are for tectl and its commands

# shellcheck source=lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=docs/lib.sh
. "$(dirname "$0")/../docs/lib.sh"

setup() {
	need_source
	export XDG_RUNTIME_DIR=$PWD
}

# cook NAME HEADING [NUMBER]: run that block of docs/shell.md in the background.
cook() {
	doc_block docs/shell.md "${@:2}"
	sh -ec "$block" >"$1.out" 2>"$1.err" &
	pid[$1]=$!
}

# program NAME SCRIPT: one of the reader's own.
program() {
	printf '#!/bin/sh\n%s\n' "$2" >"$1"
	chmod +x "$1"
}

test_every_recipe_is_run_here() {
	assert_eq "$(grep -c '^```sh$' "$TE_SOURCE/docs/shell.md")" \
		"$(grep -Eo 'cook [^ ]+ "[A-Z].*' "$0" | cut -d ' ' -f 3- | sort -u | wc -l)"
}

test_one_cron_job_at_a_time() {
	program backup ': >began; exec tectl recv gate'
	cook first "One cron job at a time"
	wait_until test -e began
	cook second "One cron job at a time"
	finish second
	expect "" send gate "done"
	finish first "done"
}

test_several_locks() {
	program migrate 'tectl lock -n db.lock true || tectl lock -n cache.lock true || echo both'
	cook job "Several locks"
	finish job both
}

test_sharing_gpus() {
	program train 'exec tectl exchange running 4 "$CUDA_VISIBLE_DEVICES" >"$1.peers"'
	touch {a,b,c,d}.yaml
	cook all "Sharing GPUs"
	finish all
	assert_eq "$(sort a.yaml.peers)" $'0\n1\n2\n3'

	program train 'echo "$1 on $CUDA_VISIBLE_DEVICES"'
	hold other sem -j 4 gpus
	cook worker "Sharing GPUs" 3
	expect "" send jobs "big model"
	finish worker "big model on 1"

	program launch 'sleep 1000 &'
	cook launcher "Sharing GPUs" 2
	finish launcher
	blocks sem -j 4 --take 3 gpus -- true
}

test_a_job_that_seems_to_hang() {
	program report 'echo ran'
	hold other lock report.lock
	cook job "A job that seems to hang"
	wait_until grep -qs "held by ${pid[other]} (sleep)" report.log
	end other
	finish job ran
}

test_a_lock_for_several_users() {
	program deploy 'stat -c %a deploy.lock'
	cook job "A lock for several users"
	finish job 644
}

test_a_few_lines_of_a_script() {
	local name

	for name in download import index notify; do
		program "$name" "tectl lock -n db.lock true || echo $name"
	done
	cook script "A few lines of a script"
	finish script $'import\nindex'
}

test_building_alone_and_reading_together() {
	program build-cache 'tectl lock -n -s cache.lock true || echo alone'
	program read-cache 'tectl lock -n cache.lock true || tectl lock -n -s cache.lock echo together'
	cook script "Building alone, and reading together"
	finish script $'alone\ntogether'
}

test_a_script_that_calls_another() {
	program migrate 'echo migrated'
	tectl hold db.lock
	cook inner "A script that calls another"
	finish inner migrated
}

test_more_jobs_at_night() {
	program until-evening 'until tectl ls builds | grep -c "holds\|waits" | grep -qx 8; do sleep 0.1; done'
	program build 'exec tectl recv go >/dev/null'
	program until-morning 'until tectl ls builds | grep -c holds | grep -qx 6; do sleep 0.1; done'
	cook day "More jobs at night"
	wait_until eval '[[ $(tectl ls builds) == *"pool of 2"*"holds slot 5"* ]]'
	seq 8 | tectl send -l go
	finish day
}

test_a_lock_file_that_is_deleted_or_replaced() {
	program compile 'echo compiled'
	mkdir build
	hold other lock build/lock
	cook job "A lock file that is deleted or replaced"
	wait_until eval '[[ $(tectl ls build/lock) == *"waits to take it"* ]]'
	end other
	finish job compiled
}

test_living_beside_flock() {
	program update 'flock -n state.lock true || echo excluded'
	cook job "Living beside flock"
	finish job excluded
}

test_a_work_queue() {
	program encode 'echo "$1" >>encoded'
	touch {a,b,"c d",e}.wav
	cook queue "A work queue"
	finish queue
	assert_eq "$(sort encoded)" $'a.wav\nb.wav\nc d.wav\ne.wav'

	start normal send jobs normal
	start urgent send urgent urgent
	cook worker "A work queue" 2
	finish worker urgent
}

test_a_start_barrier_for_tests() {
	program set-up ': >"ready$1"'
	program client 'test -e ready1 -a -e ready2 -a -e ready3 && echo go'
	cook clients "A start barrier for tests"
	finish clients $'go\ngo\ngo'
}

test_switching_several_services_at_once() {
	local name

	for name in web api db; do
		program "$name" "echo $name \$1"
		service=$name cook "$name" "Switching several services at once"
	done
	cook switch "Switching several services at once" 2
	finish switch switched
	for name in web api db; do
		finish "$name" "$name v2"
	done
}

test_a_service_for_scripts() {
	cook service "A service for scripts"
	finish service HELLO
}

test_a_message_or_a_death() {
	program server 'exec tectl send ready "port 80"'
	cook good "A message or a death"
	finish good "port 80"
	program server 'exit 1'
	cook bad "A message or a death"
	finish bad "the server died" 2
}

test_the_demo() {
	assert_status 0 "$TE_SOURCE/tools/demo/demo.sh"
	assert_contains "$stdout" "All of it happened"
}

run_tests "$@"
