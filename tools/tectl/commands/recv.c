// SPDX-License-Identifier: MIT
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/json.h"
#include "base/text.h"
#include "io/kernel.h"
#include "io/message.h"
#include "commands.h"

enum {
	OPT_JSON = OPT_LONG
};

/* The channel of the last commit. */
static const char *source;

static void note_source(te_value message, const void *env)
{
	(void)message;
	source = *(const char *const *)env;
}

static te_event *recv_any(char **paths, int count, unsigned int flags)
{
	te_event **events = new_array(count, sizeof(*events)), *any;

	for (int i = 0; i < count; i++)
		events[i] = te_on_commit(
			te_recv_with(open_channel(paths[i], TE_RECV), flags),
			note_source, TE_ENV(paths[i]));
	any = te_choose_all(events, count);
	free(events);
	return any;
}

static void put_record(te_value message)
{
	struct json json = { .out = pending() };

	json_begin_object(&json, NULL);
	json_string(&json, "channel", source);
	json_text(&json, "message", message.data, message.len);
	if (!utf8_valid(message.data, message.len))
		json_base64(&json, "base64", message.data, message.len);
	json_int(&json, "pid", message.pid);
	json_uint(&json, "uid", message.uid);
	json_uint(&json, "gid", message.gid);
	json_end_object(&json);
	/* The record is ended as a message is. */
	put_message("", 0);
}

static void print_message(te_value message, bool json, bool with_channel)
{
	message_received(message.data, message.len);
	if (json) {
		put_record(message);
	} else {
		if (with_channel) {
			put_text(source, strlen(source));
			put_text(":", 1);
		}
		put_message(message.data, message.len);
	}
	write_pending();
	messages_delivered();
}

static int run_recv(int argc, char **argv)
{
	bool follow = false, json = false, with_channel = false;
	te_event *event;
	long count = -1;

	for (int key; (key = next_option(argc, argv));) {
		if (key == 'c')
			count = integer_arg("--count", optarg, 0, LONG_MAX);
		else if (key == 'f')
			follow = true;
		else if (key == 'H')
			with_channel = true;
		else if (key == OPT_JSON)
			json = true;
		else
			set_ending(key);
	}
	expect_args(argc, argv, 1, INT_MAX, "a channel");
	if (count < 0 && !follow)
		count = 1;

	prepare_output();
	event = recv_any(argv + optind, argc - optind,
			 json ? TE_RECV_SENDER : 0);
	event = unless_reader_gone(when_writable(event));
	for (; count; count -= count > 0) {
		te_value message;

		commit(te_ref(event), &message);
		print_message(message, json, with_channel);
		te_value_free(&message);
	}
	te_unref(event);
	return 0;
}

static const struct opt options[] = {
	{ 'c', "count", "N", "receive N messages" },
	{ 'f', "follow", NULL, "go on receiving" },
	{ 'H', "with-channel", NULL, "print CHAN: before each message" },
	{ OPT_JSON, "json", NULL,
	  "print objects with the channel and the sender" },
	ENDING_OPTIONS,
	{ 0 },
};

const struct command cmd_recv = {
	.name = "recv",
	.summary = "print a message from any of some channels",
	.usage = "[OPTION...] CHAN...",
	.about =
		"Wait for a message on any of the channels, and print it. No message is taken\n"
		"while the output is full or its reader is gone. -n and -w count for each one.\n",
	.examples = "  job=$(tectl recv -w 10 jobs)\n"
		    "  tectl recv -f -H errors warnings\n",
	.options = options,
	.waits = true,
	.run = run_recv,
};
