// SPDX-License-Identifier: MIT
/* Print one number from an increment server, or the sum of two. */
#include "example.h"

static int channel;

static te_event *add(te_value second, const void *env)
{
	int64_t x = *(const int64_t *)env, y, sum;

	if (te_to_int(second, &y) || __builtin_add_overflow(x, y, &sum))
		return te_never();
	return te_always(te_int(sum));
}

static te_event *receive_second(te_value first, const void *env)
{
	int64_t x;

	(void)env;
	if (te_to_int(first, &x))
		return te_never();
	return te_then(te_recv(channel), add, TE_ENV(x));
}

int main(int argc, char **argv)
{
	bool twice = argc == 3 && !strcmp(argv[1], "twice");

	if (!twice && (argc != 3 || strcmp(argv[1], "once")))
		errx(2, "usage: increment-client once|twice CHANNEL");
	channel = open_channel(argv[2], TE_RECV);
	if (twice)
		sync_and_print(
			te_then(te_recv(channel), receive_second, TE_NO_ENV));
	else
		sync_and_print(te_recv(channel));
	return 0;
}
