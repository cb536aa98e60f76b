// SPDX-License-Identifier: MIT
/*
 * Receive on two channels in either order, and print the later message: in one
 * transaction with "then", or in two with "wrap". "pair" is as
 * "wrap", but prints both messages, in the order of the channels.
 */
#include "example.h"

static te_event *in_one_transaction(int a, int b)
{
	return te_choose(te_seq(te_recv(a), te_recv(b)),
			 te_seq(te_recv(b), te_recv(a)));
}

static te_event *in_two_transactions(int a, int b)
{
	return te_choose(te_wrap_sync(te_recv(a), te_recv(b)),
			 te_wrap_sync(te_recv(b), te_recv(a)));
}

static te_event *it(void)
{
	return te_always(te_current());
}

static te_event *as_a_pair(int a, int b)
{
	return te_choose(te_wrap_sync(te_recv(a), te_both(it(), te_recv(b))),
			 te_wrap_sync(te_recv(b), te_both(te_recv(a), it())));
}

int main(int argc, char **argv)
{
	const char *how = argc == 4 ? argv[1] : "";
	te_event *(*make)(int, int) =
		!strcmp(how, "then") ? in_one_transaction :
		!strcmp(how, "wrap") ? in_two_transactions :
		!strcmp(how, "pair") ? as_a_pair :
				       NULL;
	te_value got;
	int a, b;

	if (!make)
		errx(2, "usage: either-order then|wrap|pair CHANNEL CHANNEL");
	a = open_channel(argv[2], TE_RECV);
	b = open_channel(argv[3], TE_RECV);
	must(te_sync(make(a, b), &got), "sync");
	if (make == as_a_pair)
		printf("%s %s\n", (const char *)te_first(got).data,
		       (const char *)te_second(got).data);
	else
		puts(got.data);
	te_value_free(&got);
	return 0;
}
