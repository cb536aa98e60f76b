/* SPDX-License-Identifier: GPL-2.0 */
/* What channels and pools share: the indexes of the syncs that may use them. */
#ifndef TE_ENGINE_OBJECT_H
#define TE_ENGINE_OBJECT_H

#include "engine/base/graph.h"

enum te_role {
	TE_SENDERS,
	TE_RECEIVERS,
	TE_MEETERS,
	/* Those who wait for a hang-up, or for a lease to give. */
	TE_WATCHERS,
	TE_NR_ROLES,
	TE_TAKERS = TE_RECEIVERS,
};

/**
 * struct te_index - the syncs that may offer on an object in one role, oldest first
 * @points: for each sync, one of its points for each way in which it may
 * @count: the length of @points; may be read without the lock
 * @removals: lets a cursor tell that the point it stands on is still there
 */
struct te_index {
	struct list_head points;
	u32 count;
	u64 removals;
};

/**
 * struct te_object - a channel, or the common part of a pool
 * @refs: held by open files, points and leases
 * @kind: an enum te_kind
 * @named: anyone may still open it, so it never hangs up
 * @lock: guards all below
 * @senders: open files with the right to send
 * @receivers: open files with the right to receive
 * @seq: the number of points ever indexed
 * @index: one for each role. A point in it keeps its sync alive.
 */
struct te_object {
	refcount_t refs;
	u8 kind;
	bool named;
	spinlock_t lock;
	u32 senders;
	u32 receivers;
	u64 seq;
	struct te_index index[TE_NR_ROLES];
};

/**
 * struct te_cursor - a place in an index that survives any change to it
 * @point: the last point returned; good only while @removals is current
 * @seq: its place
 * @removals: those of the index at that time
 * @since: syncs that were demoted at this time or later come behind the others
 * @salt: unless 0, so does a half of them chosen by this
 * @behind: the cursor is on its second trip, for those
 * @skipped: there are some
 */
struct te_cursor {
	const struct te_point *point;
	u64 seq;
	u64 removals;
	u64 since;
	u32 salt;
	bool behind;
	bool skipped;
};

static inline struct te_object *te_object_get(struct te_object *object)
{
	refcount_inc(&object->refs);
	return object;
}

static inline void te_object_put(struct te_object *object)
{
	if (refcount_dec_and_test(&object->refs))
		te_port_free_object(object);
}

/* The index that holds the possible partners of @offer. */
static inline struct te_index *te_partners_of(const struct te_point *offer)
{
	if (offer->op == TE_OP_MEET)
		return &offer->object->index[TE_MEETERS];
	return &offer->object->index[offer->op == TE_OP_SEND ? TE_RECEIVERS :
							       TE_SENDERS];
}

static inline bool te_offers_match(const struct te_point *a,
				   const struct te_point *b)
{
	if (a->object != b->object)
		return false;
	if (a->op == TE_OP_MEET)
		return b->op == TE_OP_MEET && a->arg == b->arg;
	return b->op == (a->op == TE_OP_SEND ? TE_OP_RECV : TE_OP_SEND);
}

/* Cheap randomness, for fairness and shuffling only. */
static inline u32 te_mix(u64 x)
{
	x = (x ^ (x >> 31)) * 0x9e3779b97f4a7c15ULL;
	return ((x ^ (x >> 29)) * 0x9e3779b97f4a7c15ULL) >> 32;
}

/* What one party may bring to a meeting of @count, so that the whole is one message. */
static inline int te_check_share(const struct te_value *value, u32 count)
{
	if (te_value_nr_fds(value))
		return -ETOOMANYREFS;
	return te_value_len(value) > te_limit(max_message) / count ? -EMSGSIZE :
								     0;
}

/* Put the share of @rank in what a meeting of @count yields. @end is that of the one before. */
static inline void te_add_share(struct te_value *all, u32 count, u32 rank,
				const struct te_value *share, u32 *end)
{
	if (te_value_len(share))
		memcpy(all->data + count * sizeof(*end) + *end, share->data,
		       share->len);
	*end += te_value_len(share);
	memcpy(all->data + rank * sizeof(*end), end, sizeof(*end));
}

void te_object_init(struct te_object *object, enum te_kind kind, bool named);
void te_object_kick(struct te_object *object, enum te_role role);

void te_index_add(struct te_point *point);
void te_index_remove(struct te_point *point);
void te_index_remove_parties(struct te_sync **parties, u32 count);
struct te_sync *te_index_next(const struct te_point *offer,
			      struct te_cursor *cursor, u8 *before);
u32 te_index_count_partners(const struct te_point *offer);

void te_channel_add_end(struct te_object *channel, u32 rights);
void te_channel_drop_end(struct te_object *channel, u32 rights);
bool te_channel_has_hung_up(struct te_object *channel, u32 rights);
bool te_channel_has_waiter(struct te_object *channel, enum te_role role);
void te_channel_check_hangup(struct te_object *channel);

#endif /* TE_ENGINE_OBJECT_H */
