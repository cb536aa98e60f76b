// SPDX-License-Identifier: MIT
/*
 * A request is a message whose last descriptor is the sending end of an anonymous
 * channel. On it come the output, in messages that are not empty, then an empty
 * message, then the exit status in decimal.
 */
#include <errno.h>
#include <unistd.h>

#include "io/kernel.h"
#include "io/message.h"
#include "commands.h"

static te_value next_reply(int channel)
{
	te_value reply;
	int err = sync_with_peer(channel, te_recv(channel), &reply);

	if (err == TE_FAILED)
		die(EX_OSERR,
		    "the server died before it finished the request; check what it did before you call again");
	if (err)
		die_te(err);
	return reply;
}

static int print_reply(int channel)
{
	te_value reply;
	int64_t status;

	while ((reply = next_reply(channel)).len) {
		if (!write_all(STDOUT_FILENO, reply.data, reply.len))
			die_output(errno);
		te_value_free(&reply);
	}
	te_value_free(&reply);

	reply = next_reply(channel);
	if (te_to_int(reply, &status) || status < 0 || status > 255)
		die(EX_OSERR,
		    "the server's reply has no exit status; call only a channel that 'tectl serve' listens on");
	te_value_free(&reply);
	return status;
}

static int run_call(int argc, char **argv)
{
	int channel, ends[2], err;
	te_value request;

	next_option(argc, argv);
	expect_args(argc, argv, 1, 2, "a channel");
	prepare_output();
	channel = open_channel(argv[optind], TE_SEND);
	request = read_message(argv[optind + 1]);
	err = te_channel_pair(ends);
	if (err)
		die_te(err);

	commit(unless_reader_gone(
		       te_send(channel, te_with_fds(request, &ends[1], 1))),
	       NULL);
	close(ends[1]);
	return print_reply(ends[0]);
}

const struct command cmd_call = {
	.name = "call",
	.summary = "send a request to 'tectl serve', and print the reply",
	.usage = "[OPTION...] CHAN [MESSAGE]",
	.about =
		"Send MESSAGE, or else all of standard input, to the server on CHAN. Print its\n"
		"command's output and exit with its status, or with 71 if the server dies.\n"
		"-n and -w limit the wait for a server to accept, not the time that it takes.\n",
	.examples = "  tectl call upper hello\n",
	.waits = true,
	.ordered = true,
	.run = run_call,
};
