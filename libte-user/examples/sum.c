// SPDX-License-Identifier: MIT
/* Add up the numbers that arrive on a channel, until a 0. */
#include "example.h"

static int channel;

static void show(te_value message, const void *label)
{
	printf("%s %s\n", (const char *)label, (const char *)message.data);
	fflush(stdout);
}

/* This may see a message many times, or one that somebody else gets. */
static te_event *check(te_value message, const void *env)
{
	int64_t n;

	(void)env;
	if (te_to_int(message, &n) || n < INT32_MIN || n > INT32_MAX)
		return te_fail(message);
	return te_on_commit(te_always(message), show, TE_ENV("added"));
}

static te_event *next_number(void)
{
	te_event *skip =
		te_on_commit(te_always(te_current()), show, TE_ENV("skipped"));

	return te_catch(te_then(te_recv(channel), check, TE_NO_ENV),
			te_seq(skip, te_always(te_nothing())));
}

static te_event *add(te_value message, void *state)
{
	int64_t n, *sum = state;

	if (te_to_int(message, &n))
		return next_number();
	*sum += n;
	return n ? next_number() : te_stop();
}

int main(int argc, char **argv)
{
	int64_t sum = 0;

	if (argc != 2)
		errx(2, "usage: sum CHANNEL");
	channel = open_channel(argv[1], TE_RECV);
	must(te_serve(next_number(), add, TE_ENV(sum)), "serve");
	printf("sum %lld\n", (long long)sum);
	return 0;
}
