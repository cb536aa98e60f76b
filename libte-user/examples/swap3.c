// SPDX-License-Identifier: MIT
/* Three processes each give a number, and each prints the other two. */
#include "example.h"

static int channel;
static int64_t mine;

struct follower {
	int64_t value;
	int reply;
};

static te_event *send_two(int to, int64_t a, int64_t b)
{
	int64_t two[] = { a, b };

	return te_send(to, TE_VALUE(two));
}

static te_event *deal(te_value request, const void *env)
{
	const struct follower *first = env;
	int64_t two[] = { first->value, 0 };

	if (te_to_int(request, &two[1]) || request.nr_fds != 1)
		return te_never();
	return te_seq(te_seq(send_two(first->reply, mine, two[1]),
			     send_two(request.fds[0], mine, two[0])),
		      te_always(TE_VALUE(two)));
}

static te_event *await_second(te_value request, const void *env)
{
	struct follower first = { 0 };

	(void)env;
	if (te_to_int(request, &first.value) || request.nr_fds != 1)
		return te_never();
	first.reply = request.fds[0];
	return te_then(te_recv_with(channel, TE_RECV_FDS), deal, TE_ENV(first));
}

static te_event *swap3(void)
{
	return te_choose(te_request(channel, te_int(mine)),
			 te_then(te_recv_with(channel, TE_RECV_FDS),
				 await_second, TE_NO_ENV));
}

int main(int argc, char **argv)
{
	const int64_t *two;
	te_value result;

	if (argc != 3)
		errx(2, "usage: swap3 CHANNEL NUMBER");
	mine = number(argv[2], INT64_MIN, INT64_MAX);
	channel = open_channel(argv[1], TE_RECV | TE_SEND);
	must(te_sync(swap3(), &result), "swap");
	if (result.len != 2 * sizeof(*two))
		errx(1, "%s: somebody there is not swap3", argv[1]);
	two = result.data;
	printf("%lld %lld\n", (long long)two[0], (long long)two[1]);
	te_value_free(&result);
	return 0;
}
