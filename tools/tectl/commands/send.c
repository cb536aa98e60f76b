// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "io/kernel.h"
#include "io/message.h"
#include "commands.h"

/* Unlike getline(), this stops one byte past @limit. False at the end of @in. */
static bool read_line(FILE *in, char *line, size_t limit, size_t *len)
{
	int c = 0;

	for (*len = 0; *len <= limit; line[(*len)++] = c) {
		c = getc_unlocked(in);
		if (c == EOF || c == '\n')
			break;
	}
	if (ferror(in))
		die_errno("read standard input");
	return c != EOF || *len;
}

static int send_lines(int channel, FILE *in)
{
	size_t limit = limits()->max_message, number = 0, len;
	char *line = must(malloc(limit + 1));
	int err = 0;

	while (!err && read_line(in, line, limit, &len)) {
		number++;
		if (len > limit)
			die(EX_DATAERR,
			    "line %zu is over the limit of %zu bytes; shorten it, or " RAISE(
				    "max_message"),
			    number, limit);
		err = try_commit(te_send(channel, te_borrow(line, len)), NULL);
	}
	free(line);

	/* Status 1 alone would say that nothing happened. */
	if (err && number > 1)
		complain("stopped at line %zu; those before it were sent",
			 number);
	if (err && err != -ETIMEDOUT)
		die_te(err);
	return err ? patience.status : 0;
}

static int run_send(int argc, char **argv)
{
	bool lines = false;
	char *message;
	int channel;

	while (next_option(argc, argv))
		lines = true;
	expect_args(argc, argv, 1, 2, "a channel");
	message = argv[optind + 1];
	channel = open_channel(argv[optind], TE_SEND);

	if (!lines) {
		commit(te_send(channel, read_message(message)), NULL);
		return 0;
	}
	return send_lines(
		channel, message ?
				 must(fmemopen(message, strlen(message), "r")) :
				 stdin);
}

static const struct opt options[] = {
	{ 'l', "lines", NULL,
	  "send each line on its own, without its newline" },
	{ 0 },
};

const struct command cmd_send = {
	.name = "send",
	.summary = "send a message, and wait until a receiver has it",
	.usage = "[OPTION...] CHAN [MESSAGE]",
	.about =
		"Send MESSAGE, or else all of standard input, and return once a receiver has\n"
		"it. Nothing is queued: a send that gives up has sent nothing.\n",
	.examples = "  tectl send jobs 'build docs'\n"
		    "  ls *.wav | tectl send -l jobs\n",
	.options = options,
	.waits = true,
	.ordered = true,
	.run = run_send,
};
