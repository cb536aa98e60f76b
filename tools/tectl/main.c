// SPDX-License-Identifier: MIT
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "commands/commands.h"

static const struct command *const commands[] = {
	&cmd_send,     &cmd_post,  &cmd_recv,	 &cmd_sync,   &cmd_lock,
	&cmd_sem,      &cmd_hold,  &cmd_release, &cmd_resize, &cmd_barrier,
	&cmd_exchange, &cmd_call,  &cmd_serve,	 &cmd_ls,     &cmd_why,
	&cmd_trace,    &cmd_stats, NULL,
};

static void print_overview(FILE *out)
{
	fputs("Usage: tectl COMMAND [OPTION...] [ARGUMENT...]\n"
	      "\n"
	      "Messages, locks and barriers between processes, alone or joined into\n"
	      "transactions that happen entirely or not at all. A channel or a pool is\n"
	      "any path; a missing file is created, private to you.\n"
	      "\n"
	      "Commands:\n",
	      out);
	for (const struct command *const *each = commands; *each; each++)
		fprintf(out, "  %-10s%s\n", (*each)->name, (*each)->summary);
	fputs("\n"
	      "Exit status:\n"
	      "  0   committed (or the status of the command that ran)\n"
	      "  1   timed out or would wait, and nothing happened\n"
	      "  64  usage            65  over a limit   66  cannot open a path\n"
	      "  69  cannot run the command, or the module is not loaded\n"
	      "  71  system error     74  cannot write the output\n"
	      "\n"
	      "See 'tectl COMMAND --help', 'tectl --version' and tectl(1).\n",
	      out);
}

static const struct command *find_command(const char *name)
{
	struct guess guess = { .word = name };

	for (const struct command *const *each = commands; *each; each++)
		if (!strcmp(name, (*each)->name))
			return *each;

	for (const struct command *const *each = commands; *each; each++)
		guess_offer(&guess, (*each)->name);
	guess_offer(&guess, "--help");
	guess_offer(&guess, "--version");
	if (guess.best)
		die_usage("unknown command '%s'; did you mean '%s'?", name,
			  guess.best);
	if (*name == '-')
		die_usage("the command goes before '%s'", name);
	die_usage("unknown command '%s'", name);
}

static int dispatch(int argc, char **argv)
{
	if (!strcmp(argv[0], "--version") || !strcmp(argv[0], "-V")) {
		puts("tectl " VERSION);
		return 0;
	}
	if (!strcmp(argv[0], "--help") || !strcmp(argv[0], "-h") ||
	    !strcmp(argv[0], "help")) {
		if (argc == 1) {
			print_overview(stdout);
			return 0;
		}
		argv[0] = argv[1];
		argv[1] = "--help";
	}
	command = find_command(argv[0]);
	return command->run(argc, argv);
}

/*
 * A channel that took the number of a closed stream would be sent whatever is
 * printed. The stand-in cannot be used either, and the command finds it closed.
 */
static void reserve_closed_streams(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/", O_PATH | O_CLOEXEC) < 0)
			die_errno("start with a closed input or output");
}

int main(int argc, char **argv)
{
	int status;

	reserve_closed_streams();
	setvbuf(stderr, NULL, _IOLBF, 0);
	if (argc < 2) {
		print_overview(stderr);
		return EX_USAGE;
	}
	status = dispatch(argc - 1, argv + 1);
	flush_output();
	return status;
}
