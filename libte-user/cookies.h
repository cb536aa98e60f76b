/* SPDX-License-Identifier: MIT */
/* One cookie for all the callbacks of a sync that have the same function and environment. */
#ifndef LIBTE_COOKIES_H
#define LIBTE_COOKIES_H

#include "compile.h"

/**
 * struct cookies - a hash table of callbacks, which the sync's answers keep alive
 * @count: how many it has
 * @room: the length of @slots, a power of 2
 * @slots: each is a callback or NULL
 */
struct cookies {
	uint32_t count;
	uint32_t room;
	const te_event *slots[];
};

/* Gives the nodes of @answer, which the sync keeps, the cookies of their like in *@table. */
int te_unify_cookies(struct cookies **table, struct program *answer);

#endif /* LIBTE_COOKIES_H */
