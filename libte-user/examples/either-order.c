// SPDX-License-Identifier: MIT
/*
 * Receive on two channels in either order, and print the later message: in one
 * transaction with "then", or in two with "wrap".
 */
#include "example.h"

static te_event *in_one_transaction(int a, int b)
{
	return te_choose(te_seq(te_recv(a), te_recv(b)),
			 te_seq(te_recv(b), te_recv(a)));
}

static int receive_other(te_value *result, const void *env)
{
	te_value_free(result);
	return te_sync(te_recv(*(const int *)env), result);
}

static te_event *in_two_transactions(int a, int b)
{
	return te_choose(te_wrap(te_recv(a), receive_other, TE_ENV(b)),
			 te_wrap(te_recv(b), receive_other, TE_ENV(a)));
}

int main(int argc, char **argv)
{
	bool wrap = argc == 4 && !strcmp(argv[1], "wrap");
	int a, b;

	if (!wrap && (argc != 4 || strcmp(argv[1], "then")))
		errx(2, "usage: either-order then|wrap CHANNEL CHANNEL");
	a = open_channel(argv[2], TE_RECV);
	b = open_channel(argv[3], TE_RECV);
	sync_and_print(wrap ? in_two_transactions(a, b) :
			      in_one_transaction(a, b));
	return 0;
}
