// SPDX-License-Identifier: MIT
/* send and post, which differ only in the step that each message takes. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "io/kernel.h"
#include "io/message.h"
#include "commands.h"

enum {
	OPT_DROP = OPT_LONG
};

enum drop {
	DROP_NONE,
	DROP_NEW,
	DROP_OLD,
};

/**
 * struct outlet - where messages go
 * @channel: the channel
 * @backlog: the limit of a post, or 0 to send
 * @drop: what gives way when the queue is full
 * @dropped: how many messages have
 */
static struct outlet {
	int channel;
	unsigned int backlog;
	enum drop drop;
	size_t dropped;
} outlet;

/*
 * What a post does when the queue is full. It fails if it drops a message. One that is on
 * lease cannot be dropped, and the newest must still arrive, so that goes over the limit.
 */
static te_event *make_way(te_value message)
{
	te_event *drop_oldest, *post_anyway;

	if (outlet.drop == DROP_NEW)
		return te_fail(te_nothing());
	drop_oldest = te_seq(te_recv_with(outlet.channel, TE_RECV_LEASE),
			     te_give(outlet.channel, TE_ANY_SLOT));
	post_anyway = te_post(outlet.channel, message, UINT_MAX);
	return te_prefer(te_seq(te_seq(drop_oldest, te_ref(post_anyway)),
				te_fail(te_nothing())),
			 post_anyway);
}

/* Returns as try_commit() does. */
static int hand_over(te_value message)
{
	te_event *post;
	int err;

	if (!outlet.backlog)
		return try_commit(te_send(outlet.channel, message), NULL);
	post = te_post(outlet.channel, message, outlet.backlog);
	if (!outlet.drop)
		return try_commit(post, NULL);
	err = te_sync(te_prefer(post, make_way(message)), NULL);
	outlet.dropped += err == TE_FAILED;
	return err == TE_FAILED ? 0 : err;
}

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

static int send_lines(FILE *in)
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
		err = hand_over(te_borrow(line, len));
	}
	free(line);

	/* Status 1 alone would say that nothing happened. */
	if (err && number > 1)
		complain("stopped at line %zu; those before it were %s", number,
			 outlet.backlog ? "posted" : "sent");
	return err;
}

static enum drop drop_arg(const char *text)
{
	if (!strcmp(text, "new"))
		return DROP_NEW;
	if (strcmp(text, "old"))
		die_usage("--drop takes 'new' or 'old', not '%s'", text);
	return DROP_OLD;
}

static int run_send(int argc, char **argv)
{
	bool lines = false;
	char *message;
	int err;

	for (int key; (key = next_option(argc, argv));) {
		if (key == 'b')
			outlet.backlog = integer_arg("-b", optarg, 1, INT_MAX);
		else if (key == OPT_DROP)
			outlet.drop = drop_arg(optarg);
		else
			lines = true;
	}
	expect_args(argc, argv, 1, 2, "a channel");
	message = argv[optind + 1];
	outlet.channel =
		open_channel(argv[optind],
			     TE_SEND | (outlet.drop == DROP_OLD ? TE_RECV : 0));

	if (!lines)
		err = hand_over(read_message(message));
	else if (message)
		err = send_lines(must(fmemopen(message, strlen(message), "r")));
	else
		err = send_lines(stdin);
	if (outlet.dropped)
		complain("dropped %zu message%s, as the queue was full",
			 outlet.dropped, outlet.dropped == 1 ? "" : "s");
	if (err && err != -ETIMEDOUT)
		die_te(err);
	return err ? patience.status : 0;
}

static int run_post(int argc, char **argv)
{
	outlet.backlog = DEFAULT_BACKLOG;
	return run_send(argc, argv);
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

static const struct opt post_options[] = {
	{ 'l', "lines", NULL,
	  "post each line on its own, without its newline" },
	{ 'b', "backlog", "N", "wait while N messages are there, not 1024" },
	{ OPT_DROP, "drop", "WHICH",
	  "never wait: drop the 'new' message, or the 'old'est" },
	{ 0 },
};

const struct command cmd_post = {
	.name = "post",
	.summary = "leave a message in a channel's queue",
	.usage = "[OPTION...] CHAN [MESSAGE]",
	.about =
		"Add MESSAGE, or else all of standard input, to the queue of CHAN, and return\n"
		"without waiting for a receiver. The message stays until it is received or the\n"
		"file CHAN is deleted. A queue is memory: it does not survive a reboot.\n",
	.examples = "  ls *.wav | tectl post -l jobs\n"
		    "  sensor | tectl post -l -b 1 --drop old latest\n",
	.options = post_options,
	.waits = true,
	.ordered = true,
	.run = run_post,
};
