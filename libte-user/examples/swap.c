// SPDX-License-Identifier: MIT
/*
 * COUNT processes each give a word, and each prints another's. Every one offers
 * both to follow and to lead, and the search picks the leader.
 */
#include "example.h"

static int channel;

struct hand {
	int followers_left;
	char word[60];
};

static te_event *lead(struct hand hand);

/* Give this follower the word in hand, and go on with the follower's own. */
static te_event *trade(te_value request, const void *env)
{
	const struct hand *hand = env;
	struct hand next = { .followers_left = hand->followers_left - 1 };

	if (request.len >= sizeof(next.word))
		return te_never();
	memcpy(next.word, request.data, request.len);
	return te_seq(te_reply(request, te_str(hand->word)), lead(next));
}

static te_event *lead(struct hand hand)
{
	if (!hand.followers_left)
		return te_always(te_str(hand.word));
	return te_then(te_recv_with(channel, TE_RECV_FDS), trade, TE_ENV(hand));
}

static te_event *swap(struct hand hand)
{
	return te_choose(te_request(channel, te_str(hand.word)), lead(hand));
}

int main(int argc, char **argv)
{
	struct hand hand = { 0 };

	if (argc != 4 || strlen(argv[3]) >= sizeof(hand.word))
		errx(2, "usage: swap CHANNEL COUNT WORD, of at most %zu bytes",
		     sizeof(hand.word) - 1);
	hand.followers_left = number(argv[2], 2, 1024) - 1;
	memcpy(hand.word, argv[3], strlen(argv[3]));
	channel = open_channel(argv[1], TE_RECV | TE_SEND);
	sync_and_print(swap(hand));
	return 0;
}
