// SPDX-License-Identifier: MIT
/* barrier and exchange. */
#include <limits.h>

#include "io/kernel.h"
#include "io/message.h"
#include "commands.h"

static int parties_arg(const char *text)
{
	return integer_arg("the number of parties", text, 1, INT_MAX);
}

static te_event *meet(const char *path, int count, te_value value)
{
	check_meeting(count, value.len);
	return te_meet(open_channel(path, TE_RECV | TE_SEND), count, value);
}

static int run_barrier(int argc, char **argv)
{
	next_option(argc, argv);
	expect_args(argc, argv, 2, 2, "a path and a number of parties");
	commit(meet(argv[optind], parties_arg(argv[optind + 1]), te_nothing()),
	       NULL);
	return 0;
}

const struct command cmd_barrier = {
	.name = "barrier",
	.summary = "wait until N processes have arrived",
	.usage = "[OPTION...] PATH N",
	.about =
		"Return when N processes, this one included, wait at PATH with the same N. One\n"
		"that gives up or dies no longer counts. The barrier can be used again at once.\n",
	.examples = "  tectl barrier -w 30 start 3 && ./client\n",
	.waits = true,
	.run = run_barrier,
};

static int run_exchange(int argc, char **argv)
{
	te_value all;
	int count;

	for (int key; (key = next_option(argc, argv));)
		set_ending(key);
	expect_args(argc, argv, 3, 3,
		    "a path, a number of parties and a value");
	count = parties_arg(argv[optind + 1]);

	prepare_output();
	commit(unless_reader_gone(
		       meet(argv[optind], count, te_str(argv[optind + 2]))),
	       &all);
	for (int rank = 0; rank < count; rank++) {
		te_value share = te_meet_share(all, count, rank);

		put_message(share.data, share.len);
	}
	write_pending();
	te_value_free(&all);
	return 0;
}

static const struct opt exchange_options[] = {
	ENDING_OPTIONS,
	{ 0 },
};

const struct command cmd_exchange = {
	.name = "exchange",
	.summary = "wait for N processes, and print the values of all",
	.usage = "[OPTION...] PATH N VALUE",
	.about =
		"Wait as barrier does, then print all N values, one a line. Everyone prints\n"
		"them in the same order.\n",
	.examples = "  peers=$(tectl exchange ports 3 \"$my_port\")\n",
	.options = exchange_options,
	.waits = true,
	.ordered = true,
	.run = run_exchange,
};
