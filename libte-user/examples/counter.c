// SPDX-License-Identifier: MIT
/* A counter that processes share with no server: a queue that holds one number. */
#include "example.h"

static te_event *add_one(te_value old, const void *counter)
{
	te_value new;
	int64_t n;

	if (te_to_int(old, &n) || n == INT64_MAX)
		return te_never();
	new = te_int(n + 1);
	return te_seq(te_post(*(const int *)counter, new, 1), te_always(new));
}

int main(int argc, char **argv)
{
	int counter, status;

	if (argc != 2)
		errx(2, "usage: counter CHANNEL");
	counter = open_channel(argv[1], TE_SEND | TE_RECV);
	/* The queue is never seen empty once it has a number, so only the first post passes. */
	status = te_poll(te_post(counter, te_int(0), 1), NULL);
	if (status != -EAGAIN)
		must(status, "post");
	sync_and_print(te_then(te_recv(counter), add_one, TE_ENV(counter)));
	return 0;
}
