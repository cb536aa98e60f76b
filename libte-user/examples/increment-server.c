// SPDX-License-Identifier: MIT
/* Three servers that send 0, 1, 2 and so on, each number once. */
#include "example.h"

static int channel;

/* One send in each transaction: no client can have two numbers in one. */
static void simple(void)
{
	for (int64_t n = 0;; n++)
		must(te_sync(te_send(channel, te_int(n)), NULL), "send");
}

static te_event *send_from(int64_t n);

static te_event *stop_or_go_on(te_value sent, const void *env)
{
	int64_t next = *(const int64_t *)env + 1;

	(void)sent;
	return te_choose(te_always(TE_VALUE(next)), send_from(next));
}

/* Send @n and any number of its successors, and yield the first one unsent. */
static te_event *send_from(int64_t n)
{
	return te_then(te_send(channel, te_int(n)), stop_or_go_on, TE_ENV(n));
}

static void better(void)
{
	te_value next;

	for (int64_t n = 0;; te_value_free(&next)) {
		must(te_sync(send_from(n), &next), "send");
		n = *(const int64_t *)next.data;
	}
}

static te_event *send_next(te_value sent, void *state)
{
	int64_t *n = state;

	(void)sent;
	return te_send(channel, te_int(++*n));
}

/* The same as better(), with the recursion left to the library. */
static void loop(void)
{
	int64_t n = 0;

	must(te_serve(te_send(channel, te_int(n)), send_next, TE_ENV(n)),
	     "serve");
}

int main(int argc, char **argv)
{
	const char *kind = argc == 3 ? argv[1] : "";
	void (*server)(void) = !strcmp(kind, "simple") ? simple :
			       !strcmp(kind, "better") ? better :
			       !strcmp(kind, "loop")   ? loop :
							 NULL;

	if (!server)
		errx(2, "usage: increment-server simple|better|loop CHANNEL");
	channel = open_channel(argv[2], TE_SEND);
	server();
	return 0;
}
