// SPDX-License-Identifier: MIT
/* Send 5 on one channel, or move one message from a second to a third. */
#include "example.h"

static te_event *forward(te_value message, const void *env)
{
	return te_send(*(const int *)env, message);
}

int main(int argc, char **argv)
{
	te_event *event;
	int c1, c2, c3;

	if (argc != 4)
		errx(2, "usage: forward CHANNEL FROM TO");
	c1 = open_channel(argv[1], TE_SEND);
	c2 = open_channel(argv[2], TE_RECV);
	c3 = open_channel(argv[3], TE_SEND);

	event = te_choose(te_send(c1, te_int(5)),
			  te_then(te_recv(c2), forward, TE_ENV(c3)));
	return must(te_sync(event, NULL), "sync");
}
