// SPDX-License-Identifier: MIT
/* A queue of at most SIZE messages, between two channels that hold none. */
#include "example.h"

#define MAX_SIZE 1024

static te_value ring[MAX_SIZE];
static int head, used;

static int push(te_value *message, const void *env)
{
	(void)env;
	return te_value_set(&ring[(head + used++) % MAX_SIZE], *message);
}

static int pop(te_value *sent, const void *env)
{
	(void)sent, (void)env;
	te_value_free(&ring[head]);
	head = (head + 1) % MAX_SIZE;
	used--;
	return 0;
}

static te_event *put_or_get(int in, int out, int size)
{
	te_event *put = used < size ? te_recv(in) : te_never();
	te_event *get = used > 0 ? te_send(out, ring[head]) : te_never();

	return te_choose(te_wrap(put, push, TE_NO_ENV),
			 te_wrap(get, pop, TE_NO_ENV));
}

int main(int argc, char **argv)
{
	int in, out, size;

	if (argc != 4)
		errx(2, "usage: buffer IN OUT SIZE");
	size = number(argv[3], 1, MAX_SIZE);
	in = open_channel(argv[1], TE_RECV);
	out = open_channel(argv[2], TE_SEND);
	for (;;)
		must(te_sync(put_or_get(in, out, size), NULL), "sync");
}
