// SPDX-License-Identifier: MIT
/*
 * A cookie is an address, so each answer would have new ones, and the engine could never
 * tell that two paths have come to the same state. With equal cookies for equal callbacks
 * it can, and then asks what follows only once.
 */

#include <string.h>

#include "cookies.h"

#define FIRST_ROOM 64

static size_t env_size(const te_event *callback)
{
	return callback->size - sizeof(*callback);
}

static bool are_alike(const te_event *a, const te_event *b)
{
	return a->fn.then == b->fn.then && a->role == b->role &&
	       a->size == b->size &&
	       !memcmp(a->payload, b->payload, env_size(a));
}

/* FNV-1a. */
static uint32_t hash_of(const te_event *callback)
{
	uint32_t hash = 2166136261U ^ (uint32_t)(uintptr_t)callback->fn.then;

	for (size_t i = 0; i < env_size(callback); i++)
		hash = (hash ^ (unsigned char)callback->payload[i]) * 16777619U;
	return hash ^ hash >> 16;
}

static const te_event **slot_for(struct cookies *table,
				 const te_event *callback)
{
	uint32_t i = hash_of(callback);

	for (;; i++) {
		const te_event **slot = &table->slots[i & (table->room - 1)];

		if (!*slot || are_alike(*slot, callback))
			return slot;
	}
}

static int make_room(struct cookies **table)
{
	struct cookies *old = *table, *larger;
	uint32_t room = old ? 2 * old->room : FIRST_ROOM;

	if (old && old->count < old->room / 2)
		return 0;
	larger = calloc(1, sizeof(*larger) + room * sizeof(const te_event *));
	if (!larger)
		return -ENOMEM;
	larger->room = room;
	for (uint32_t i = 0; old && i < old->room; i++) {
		if (old->slots[i])
			*slot_for(larger, old->slots[i]) = old->slots[i];
	}
	larger->count = old ? old->count : 0;
	free(old);
	*table = larger;
	return 0;
}

int te_unify_cookies(struct cookies **table, struct program *answer)
{
	/* Nodes that belong to a shared event have the same cookies each time anyway. */
	for (uint32_t i = 0; answer->room && i < answer->nr_nodes; i++) {
		struct te_node *node = &answer->nodes[i];
		const te_event *callback = cookie_event(node->arg), **slot;

		/* So do static events, which have no size. */
		if ((node->op != TE_OP_CALL && node->op != TE_OP_MARK) ||
		    !callback->size)
			continue;
		if (make_room(table))
			return -ENOMEM;
		slot = slot_for(*table, callback);
		if (!*slot) {
			*slot = callback;
			(*table)->count++;
		}
		node->arg = (uintptr_t)*slot | (node->arg & COOKIE_FOLLOWED);
	}
	return 0;
}
