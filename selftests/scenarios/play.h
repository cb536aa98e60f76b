/* SPDX-License-Identifier: GPL-2.0 */
/* Playing a scenario in every order of arrival. */
#ifndef SCENARIOS_PLAY_H
#define SCENARIOS_PLAY_H

#include "party.h"

/* What a party does, and its outcome in the end. */
struct role {
	const char *at;
	te_event *event;
	const char *const *argv;
	const char *outcome;
};

#define SYNCS(event, outcome)                 \
	{                                     \
		TH_HERE, event, NULL, outcome \
	}
#define RUNS(argv, outcome)                  \
	{                                    \
		TH_HERE, NULL, argv, outcome \
	}
#define ROLES(...) ((const struct role[]){ __VA_ARGS__, { 0 } })

/* Nobody gets anywhere until the last has arrived, and then all do. */
void commit_in_every_order(const struct role *roles);

/*
 * The last to arrive times out, and when it comes again all go on waiting. They
 * are as they were: when @rescuers come, one after another, all end as stated.
 */
void block_in_every_order(const struct role *roles,
			  const struct role *rescuers);

/* Step to the next permutation, unless @order is the last. */
bool next_order(int *order, int nr);

#endif /* SCENARIOS_PLAY_H */
