// SPDX-License-Identifier: GPL-2.0
#include "play.h"

#define MAX_ROLES 4

static void swap(int *a, int *b)
{
	int old = *a;

	*a = *b;
	*b = old;
}

bool next_order(int *order, int nr)
{
	int i = nr - 2, j = nr - 1;

	while (i >= 0 && order[i] > order[i + 1])
		i--;
	if (i < 0)
		return false;
	while (order[j] < order[i])
		j--;
	swap(&order[i], &order[j]);
	for (i++, j = nr - 1; i < j; i++, j--)
		swap(&order[i], &order[j]);
	return true;
}

static struct party enter(const struct role *role)
{
	return role->event ? start(te_ref(role->event)) :
			     start_example(role->argv);
}

static void play(const struct role *roles, const int *order, int nr,
		 const struct role *rescuers)
{
	struct party parties[MAX_ROLES];

	for (int i = 0; i < nr; i++) {
		const struct role *role = &roles[order[i]];
		bool last = i == nr - 1;

		if (last && rescuers && role->event)
			ASSERT_BLOCKS(te_ref(role->event));
		parties[i] = enter(role);
		for (int j = i; j >= 0 && (!last || rescuers); j--)
			settle(parties[j].pid);
	}
	for (const struct role *role = rescuers; role && role->at; role++)
		assert_outcome(role->at, enter(role), role->outcome);
	for (int i = 0; i < nr; i++)
		assert_outcome(roles[order[i]].at, parties[i],
			       roles[order[i]].outcome);
}

void block_in_every_order(const struct role *roles, const struct role *rescuers)
{
	int order[MAX_ROLES], nr;

	for (nr = 0; roles[nr].at; nr++) {
		ASSERT_LT(nr, MAX_ROLES);
		order[nr] = nr;
	}
	do
		play(roles, order, nr, rescuers);
	while (next_order(order, nr));
}

void commit_in_every_order(const struct role *roles)
{
	block_in_every_order(roles, NULL);
}
