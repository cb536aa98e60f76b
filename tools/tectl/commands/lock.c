// SPDX-License-Identifier: MIT
/* lock and sem. The lease is the process's, so it passes to the command by exec. */
#include <limits.h>
#include <paths.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "io/kernel.h"
#include "io/program.h"
#include "commands.h"

enum {
	OPT_ALL = OPT_LONG,
	OPT_TAKE
};

static te_event *take_lock(const char *path, bool shared)
{
	int pool = open_pool(path, 1);

	return te_on_commit(shared ? te_take_shared(pool) : te_take(pool, 1),
			    note_lease, TE_NO_ENV);
}

/* Whether @files[@last] is one of those before it. */
static bool repeats(const struct stat *files, int last)
{
	for (int i = 0; i < last; i++)
		if (files[i].st_ino == files[last].st_ino &&
		    files[i].st_dev == files[last].st_dev)
			return true;
	return false;
}

/* A file that is named twice is taken once, or the job would wait for itself. */
static te_event *take_all(char **paths, int count, bool shared)
{
	te_event **takes = new_array(count, sizeof(*takes)), *all;
	struct stat *files = new_array(count, sizeof(*files));
	int taken = 0;

	for (int i = 0; i < count; i++) {
		te_event *take = take_lock(paths[i], shared);

		if (!stat(paths[i], &files[taken]) && repeats(files, taken))
			te_unref(take);
		else
			takes[taken++] = take;
	}
	all = te_seq_all(takes, taken);
	free(files);
	free(takes);
	return all;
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

static struct program command_after_path(char **words)
{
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
	bool all = false, shared = false;
	struct program program;
	char **paths;
	int count = 0;

	for (int key; (key = next_option(argc, argv));) {
		if (key == OPT_ALL)
			all = true;
		else if (key == 's' || key == 'x' || key == 'e')
			shared = key == 's';
		else if (key == 'c')
			die_usage("-c goes after the path");
	}
	expect_args(argc, argv, 1, INT_MAX, "a path and a command");
	paths = argv + optind;

	if (!all) {
		program = command_after_path(paths + 1);
		commit(take_lock(paths[0], shared), NULL);
		exec_program(&program);
	}
	if (dashes_ended_options())
		die_usage("--all needs paths before '--'");
	do
		count++;
	while (paths[count] && paths[count][0] != '-');
	program = program_after_dashes(paths + count);
	commit(take_all(paths, count, shared), NULL);
	exec_program(&program);
}

static const struct opt lock_options[] = {
	{ 's', "shared", NULL, "share the lock with others who say -s" },
	{ 'x', "exclusive", NULL, "hold it alone (the default)" },
	{ 'e', NULL, NULL, NULL },
	{ OPT_ALL, "all", NULL, "take all the locks or none" },
	{ 'c', "command", "STRING", "after PATH: run STRING with $SHELL" },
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
		"process lives; its children do not inherit it. $TE_ABANDONED is set if the\n"
		"last holder was killed. These locks and those of flock(1) ignore each other.\n",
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

	for (int key; (key = next_option(argc, argv));) {
		if (key == 'j')
			size = integer_arg("-j", optarg, 1, INT_MAX);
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

	commit(te_take(open_pool(argv[optind], size), wanted), &slots);
	note_lease(slots, NULL);
	numbers = format_slots(slots);
	export("TE_SLOT", numbers);
	free(numbers);
	exec_program(&program);
}

static const struct opt sem_options[] = {
	{ 'j', "jobs", "N", "the number of slots; all users must agree" },
	{ OPT_TAKE, "take", "K", "take K slots at once, not one" },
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
