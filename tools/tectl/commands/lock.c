// SPDX-License-Identifier: MIT
/* lock and sem. The lease is the process's, so it passes to the command by exec. */
#include <limits.h>
#include <paths.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io/kernel.h"
#include "io/lease.h"
#include "io/program.h"
#include "commands.h"

enum {
	OPT_ALL = OPT_LONG,
	OPT_FLOCK,
	OPT_TAKE
};

struct wishes {
	bool all;
	bool shared;
	bool reentrant;
	bool flock;
};

static void commit_all(const struct te_flock *locks, int count, bool shared)
{
	te_event **takes = new_array(count, sizeof(*takes));

	for (int i = 0; i < count; i++) {
		int pool = locks[i].pool;

		takes[i] =
			passed_on(te_on_commit(shared ? te_take_shared(pool) :
							te_take(pool, 1),
					       note_lease, TE_NO_ENV),
				  pool);
	}
	commit(te_seq_all(takes, count), NULL);
	free(takes);
}

/* A file that is named twice is taken once, or the job would wait for itself. */
static void take_locks(char **paths, int count, const struct wishes *wishes)
{
	struct te_flock *locks = new_array(count, sizeof(*locks));
	int needed = 0;

	for (int i = 0; i < count; i++) {
		int pool = open_pool(paths[i], 1, 0);

		if ((count > 1 && is_repeated(paths, i)) ||
		    (wishes->reentrant &&
		     is_held_above(paths[i], getpid(), wishes->shared)))
			continue;
		locks[needed++] = (struct te_flock){
			.path = paths[i],
			.mode = creation_mode == NO_MODE ? 0600 : creation_mode,
			.pool = for_command(pool),
		};
	}
	if (needed && wishes->flock)
		commit_with_flock(locks, needed, wishes->shared);
	else if (needed)
		commit_all(locks, needed, wishes->shared);
	free(locks);
}

static struct program shell_command(char **words)
{
	static char *argv[] = { _PATH_BSHELL, "-c", NULL, NULL };
	char *shell = getenv("SHELL");

	if (!words[0] || words[1])
		die_usage("-c needs exactly one argument");
	if (shell && *shell)
		argv[0] = shell;
	argv[2] = words[0];
	return find_program(argv);
}

static struct program command_after_path(const char *path, char **words)
{
	if (!words[0] && *path && !path[strspn(path, "0123456789")])
		die_usage(
			"lock takes no descriptor; use 'tectl hold PATH' in place of 'exec %s>PATH; flock %s'",
			path, path);
	if (!words[0])
		die_usage(
			"lock needs a command to run while it holds the lock");
	if (!strcmp(words[0], "-c") || !strcmp(words[0], "--command"))
		return shell_command(words + 1);
	if (words[0][0] == '-')
		return program_after_dashes(words);
	return find_program(words);
}

static int run_lock(int argc, char **argv)
{
	struct wishes wishes = { 0 };
	struct program program;
	char **paths;
	int count = 1;

	for (int key; (key = next_option(argc, argv));) {
		wishes.all |= key == OPT_ALL;
		wishes.reentrant |= key == OPT_REENTRANT;
		wishes.flock |= key == OPT_FLOCK;
		inheriting |= key == OPT_INHERIT;
		if (key == 's' || key == 'x' || key == 'e')
			wishes.shared = key == 's';
		else if (key == 'c')
			die_usage("-c goes after the path");
		else if (key == 'u')
			die_usage(
				"a lock ends with its command; use 'tectl hold PATH' and 'tectl release PATH' to lock part of a script");
	}
	expect_args(argc, argv, 1, INT_MAX, "a path and a command");
	paths = argv + optind;

	if (wishes.all && dashes_ended_options())
		die_usage("--all needs paths before '--'");
	while (wishes.all && paths[count] && paths[count][0] != '-')
		count++;
	program = wishes.all ? program_after_dashes(paths + count) :
			       command_after_path(paths[0], paths + 1);
	take_locks(paths, count, &wishes);
	exec_program(&program);
}

static const struct opt lock_options[] = {
	{ 's', "shared", NULL, "share the lock with others who say -s" },
	{ 'x', "exclusive", NULL, "hold it alone (the default)" },
	{ 'e', NULL, NULL, NULL },
	{ OPT_ALL, "all", NULL, "take all the locks or none" },
	{ 'c', "command", "STRING", "after PATH: run STRING with $SHELL" },
	INHERIT_OPTION,
	REENTRANT_OPTION,
	{ OPT_FLOCK, "flock", NULL,
	  "also keep out those who use flock(1) on PATH" },
	{ 'u', "unlock", NULL, NULL },
	/* What these ask of flock(1) is always so. */
	{ 'o', "close", NULL, NULL },
	{ 'F', "no-fork", NULL, NULL },
	{ 0 },
};

const struct command cmd_lock = {
	.name = "lock",
	.summary = "run a command holding one lock or several",
	.usage = "[OPTION...] PATH [--] COMMAND...\n"
		 "[OPTION...] PATH -c STRING\n"
		 "[OPTION...] --all PATH... -- COMMAND...",
	.about =
		"Take the lock and become COMMAND. The lock is held exactly as long as that\n"
		"process lives; its children do not inherit it, unless you say --inherit.\n"
		"$TE_ABANDONED is set if the last holder was killed. Without --flock, these\n"
		"locks and those of flock(1) ignore each other.\n",
	.examples = "  tectl lock -n /run/lock/backup ./backup\n"
		    "  tectl lock --all db cache -- ./migrate\n",
	.options = lock_options,
	.waits = true,
	.ordered = true,
	.run = run_lock,
};

static int run_sem(int argc, char **argv)
{
	long size = 0, wanted = 1;
	struct program program;
	te_value slots;
	char *numbers;
	int pool;

	for (int key; (key = next_option(argc, argv));) {
		if (key == 'j')
			size = integer_arg("-j", optarg, 1, INT_MAX);
		else if (key == OPT_INHERIT)
			inheriting = true;
		else
			wanted = integer_arg("--take", optarg, 1, INT_MAX);
	}
	if (!size)
		die_usage(
			"sem needs -j N, the number of slots, before the path");
	if (wanted > size)
		die_usage("cannot take %ld of %ld slots", wanted, size);
	expect_arg_before_command(argc, argv, "a path");
	program = program_after_dashes(argv + optind + 1);

	pool = for_command(open_pool(argv[optind], size, TE_COUNTED));
	commit(passed_on(te_take(pool, wanted), pool), &slots);
	note_lease(slots, NULL);
	numbers = format_slots(slots);
	export("TE_SLOT", numbers);
	free(numbers);
	exec_program(&program);
}

static const struct opt sem_options[] = {
	{ 'j', "jobs", "N", "the number of slots; all users must agree" },
	{ OPT_TAKE, "take", "K", "take K slots at once, not one" },
	INHERIT_OPTION,
	{ 0 },
};

const struct command cmd_sem = {
	.name = "sem",
	.summary = "run a command holding one of N slots",
	.usage = "-j N [OPTION...] PATH -- COMMAND...",
	.about =
		"Take a slot and become COMMAND, which holds it as long as it lives. $TE_SLOT\n"
		"has the slot's number, from 0, or several numbers between spaces.\n"
		"$TE_ABANDONED is set if the last holder was killed.\n",
	.examples =
		"  tectl sem -j 4 gpus -- sh -c 'CUDA_VISIBLE_DEVICES=$TE_SLOT ./train'\n",
	.options = sem_options,
	.waits = true,
	.ordered = true,
	.run = run_sem,
};
