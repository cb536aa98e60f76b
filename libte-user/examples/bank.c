// SPDX-License-Identifier: MIT
/*
 * Money moves between two account processes only if the first can afford it and
 * an auditor agrees. Nobody prepares, votes or rolls back.
 */
#include "example.h"

static int requests;

/* A request is a change to the balance, and its reply is the new balance. */
static te_event *apply(te_value request, const void *env)
{
	int64_t balance = *(const int64_t *)env, change;

	if (te_to_int(request, &change) ||
	    __builtin_add_overflow(balance, change, &balance) || balance < 0)
		return te_never();
	return te_seq(te_reply(request, te_int(balance)),
		      te_always(TE_VALUE(balance)));
}

static te_event *next_request(te_value balance, void *state)
{
	(void)state;
	return te_then(te_recv_with(requests, TE_RECV_FDS), apply, balance.data,
		       balance.len);
}

static int account(int64_t balance)
{
	return te_serve(next_request(TE_VALUE(balance), NULL), next_request,
			TE_NO_ENV);
}

/* To refuse the message is to veto the whole transaction. */
static void auditor(int audits, int64_t limit)
{
	for (;;)
		sync_and_print(
			te_if(te_recv(audits), TE_CMP_LE, te_int(limit)));
}

static te_event *transfer(int from, int to, int audits, int64_t amount)
{
	return te_seq(te_seq(te_request(from, te_int(-amount)),
			     te_request(to, te_int(amount))),
		      te_send(audits, te_int(amount)));
}

static const char usage[] =
	"usage: bank account ACCOUNT BALANCE\n"
	"       bank auditor AUDITS LIMIT\n"
	"       bank balance ACCOUNT\n"
	"       bank transfer FROM TO AUDITS AMOUNT MILLISECONDS";

int main(int argc, char **argv)
{
	setlinebuf(stdout);
	if (argc == 4 && !strcmp(argv[1], "account")) {
		requests = open_channel(argv[2], TE_RECV);
		must(account(number(argv[3], 0, INT64_MAX)), "account");
	} else if (argc == 4 && !strcmp(argv[1], "auditor")) {
		auditor(open_channel(argv[2], TE_RECV),
			number(argv[3], 0, INT64_MAX));
	} else if (argc == 3 && !strcmp(argv[1], "balance")) {
		sync_and_print(
			te_request(open_channel(argv[2], TE_SEND), te_int(0)));
	} else if (argc == 7 && !strcmp(argv[1], "transfer")) {
		int from = open_channel(argv[2], TE_SEND);
		int to = open_channel(argv[3], TE_SEND);
		int audits = open_channel(argv[4], TE_SEND);
		int64_t amount = number(argv[5], 1, INT64_MAX);
		uint64_t patience = number(argv[6], 0, INT32_MAX) * TE_MSEC;

		must(te_sync_for(transfer(from, to, audits, amount), patience,
				 NULL),
		     "transfer");
	} else {
		errx(2, usage);
	}
	return 0;
}
