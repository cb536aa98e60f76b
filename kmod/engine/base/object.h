/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What every kind of object has, and the table of operations behind which the kinds
 * differ. The decoder, the search and the commit know an object by nothing else.
 */
#ifndef TE_ENGINE_OBJECT_H
#define TE_ENGINE_OBJECT_H

#include "engine/base/graph.h"

#define TE_NR_OPS (TE_OP_CONVERT + 1)

/* An object has an index of waiting syncs for each of these. */
enum te_role {
	TE_SENDERS,
	TE_RECEIVERS,
	TE_MEETERS,
	TE_POSTERS,
	/* Those who search again whenever the object changes. */
	TE_WATCHERS,
	TE_NR_ROLES,
	/* Those who are served in order when it changes, as posters are too. */
	TE_IN_LINE = TE_RECEIVERS,
};

/* With whom a step is made. */
enum te_company {
	TE_ALONE,
	/* With one partner, of whom one brings a value and the other accepts it. */
	TE_IN_PAIR,
	/* With others like it, te_point.arg in all. Each brings a share. */
	TE_IN_GROUP,
};

/**
 * struct te_change - what a step would do to its object, alone or with a stored value
 * @step: the step
 * @account: who pays
 * @holder: the process that makes it, or the holder for which it does
 * @identity: who that is to receivers
 * @operand: the step's operand, or the stored value that it takes. Its finder keeps it.
 * @version: that of the object, read before anything else of it; or the kind's own,
 *	if the step confirms itself
 * @data: room for the te_point.yield_len bytes that it yields
 * @aux: what it yields beside them
 * @number: for the kind's own use
 * @item: likewise
 * @value: for the use of whoever provides @data
 *
 * The changes of a transaction lie in one array, in the order of their steps.
 */
struct te_change {
	const struct te_point *step;
	struct te_account *account;
	struct te_holder *holder;
	const struct te_identity *identity;
	struct te_value *operand;
	u64 version;
	void *data;
	u32 aux;
	s32 number;
	void *item;
	struct te_value *value;
};

/* A supply that no transaction can use up. */
#define TE_PLENTY (1U << 30)

/**
 * struct te_hunt - a place among the values that an object has stored; zero at first
 * @yield: what the step would yield there, with the value held. It has none at the end.
 * @seq: the place, by the same count as those in the object's indexes
 * @epoch: for the kind's own use
 * @all_refused: the step's guard has refused every value so far. The hunter clears this.
 */
struct te_hunt {
	struct te_yield yield;
	u64 seq;
	u32 epoch;
	bool all_refused;
};

/**
 * struct te_step_ops - what one operation does on one kind of object
 * @rights: the TE_RIGHT_* bits that its descriptor needs
 * @traits: the enum te_trait bits of a path through it
 * @role: the index in which its sync waits
 * @company: an enum te_company
 * @partners: the index in which its partners wait, unless it is made alone
 * @ahead_of_line: it waits outside the line, but may hold up those who are in it
 * @check: refuse a bad argument, and set te_point.yield_len
 * @review: refuse a step that makes no sense in its whole event
 * @joined: the step has entered its index
 * @emptied: it has left, and was the last
 * @bring: whether it may bring @value to its partners: 0, or why its sync must abort
 * @accept: in a pair: turn the value in @yield into what the step yields, or refuse it
 * @supply: at most how many such steps one transaction could make, beside those with waiting
 *	syncs and stored values. Without this, there is no telling.
 * @hunt: in a pair: move on to the next stored value that none of @changes has taken.
 *	Taking it in place of a partner's is a change.
 * @merge: in a group: put the share of @rank, the next in order, into @all
 * @attempt: alone: whether it can be made after the @nr_earlier changes that lie
 *	before @change, and if so what it yields. This changes and keeps nothing.
 * @confirm: under the object's latch, in place of a look at its version: 0 if the change
 *	can be made along with all @changes, -ENOSPC if not, or -EAGAIN if it is out of date
 * @reserve: get all that @apply needs, or fail
 * @apply: make the change, under the object's latch. Without this, the step is only a
 *	condition, and must stay true once it is.
 * @release: let go of what @reserve got or, if the change was @applied, of what it ended
 *
 * A step has only the functions that it needs.
 */
struct te_step_ops {
	u8 rights;
	u8 traits;
	u8 role;
	u8 company;
	u8 partners;
	bool ahead_of_line;
	int (*check)(struct te_point *step);
	int (*review)(const struct te_point *step);
	void (*joined)(const struct te_point *step);
	void (*emptied)(const struct te_point *step);

	int (*bring)(const struct te_point *step, const struct te_value *value);
	bool (*accept)(const struct te_point *step,
		       const struct te_identity *from, struct te_yield *yield);
	u32 (*supply)(const struct te_point *step);
	void (*hunt)(const struct te_point *step, struct te_hunt *hunt,
		     const struct te_change *changes, u32 nr_changes);
	void (*merge)(struct te_value *all, u32 count, u32 rank,
		      const struct te_value *share);

	bool (*attempt)(struct te_change *change, u32 nr_earlier);
	int (*confirm)(struct te_change *change,
		       const struct te_change *changes, u32 nr_changes);
	int (*reserve)(struct te_change *change);
	void (*apply)(struct te_change *change);
	void (*release)(struct te_change *change, bool applied);
};

/**
 * struct te_object_ops - a kind of object
 * @steps: what each enum te_op does on it; NULL for those that it refuses
 * @next_in_line: the first sync behind place *@seq for which it has
 *	room, with a reference; or NULL
 * @kick_line: have all those for whom it has room search in their own time
 */
struct te_object_ops {
	const struct te_step_ops *steps[TE_NR_OPS];
	struct te_sync *(*next_in_line)(struct te_object *object, u64 *seq);
	void (*kick_line)(struct te_object *object);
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
 * struct te_agenda_link - a place on an agenda
 * @queued: bit 0 says that it is on one, which then owns @next
 * @next: the next there
 */
struct te_agenda_link {
	unsigned long queued;
	struct te_agenda_link *next;
};

/**
 * struct te_object - the first part of a channel or a pool
 * @refs: held by open files, points and leases
 * @kind: an enum te_kind, for the host
 * @named: anyone may still open it
 * @polled: see te_object_note_poller()
 * @ops: what its kind does
 * @on_agenda: while its waiters have yet to be served after a change
 * @latch: held by whoever applies a change, so that a commit can span objects
 * @version: counts the changes, under @latch; may be read at any time
 * @stored: the place of the oldest value that it stores, or 0; likewise
 * @lock: guards what follows, and the kind's own state
 * @seq: the number of points ever indexed, and of values ever stored
 * @index: one for each role. A point in it keeps its sync's memory; see te_sync_try_get().
 */
struct te_object {
	refcount_t refs;
	u8 kind;
	bool named;
	bool polled;
	const struct te_object_ops *ops;
	struct te_agenda_link on_agenda;

	struct te_latch latch;
	atomic64_t version;
	atomic64_t stored;

	spinlock_t lock;
	u64 seq;
	struct te_index index[TE_NR_ROLES];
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

/*
 * A host that keeps syncs calls this before it looks who waits, for a poll(). A sync that
 * starts again announces its offers only on such objects. See te_sync_offer_again().
 */
static inline void te_object_note_poller(struct te_object *object)
{
	if (!READ_ONCE(object->polled))
		WRITE_ONCE(object->polled, true);
	smp_mb();
}

/* Call this after a change. Whoever reads the new version then sees the change too. */
static inline void te_object_changed(struct te_object *object)
{
	te_port_assert_locked(&object->latch);
	atomic64_set_release(&object->version,
			     atomic64_read(&object->version) + 1);
}

/* The caller has set the step, the account, the holder and the data of @change. */
static inline bool te_attempt(struct te_change *change, u32 nr_earlier)
{
	const struct te_point *step = change->step;

	change->version = atomic64_read_acquire(&step->object->version);
	change->aux = 0;
	if (step->holder)
		change->holder = step->holder;
	return step->ops->attempt(change, nr_earlier);
}

/* What te_step_ops.confirm says, if the step has that. The caller holds no latch. */
static inline int te_confirm(struct te_change *change,
			     const struct te_change *changes, u32 nr_changes)
{
	const struct te_point *step = change->step;
	int err;

	if (!step->ops->confirm)
		return 0;
	te_port_lock(&step->object->latch);
	err = step->ops->confirm(change, changes, nr_changes);
	te_port_unlock(&step->object->latch);
	return err;
}

/* Make @change the taking of the value at which @hunt stands. */
static inline void te_change_take(struct te_change *change,
				  const struct te_hunt *hunt)
{
	change->operand = hunt->yield.value;
	change->version = hunt->epoch;
}

/* Whether @point could be passed with a stored value, for all that can be told at a glance. */
static inline bool te_has_stored(const struct te_point *point)
{
	return point->ops && point->ops->hunt &&
	       atomic64_read(&point->object->stored);
}

static inline bool te_needs_partner(const struct te_point *point)
{
	return point->ops && point->ops->company != TE_ALONE;
}

/* The index that holds the possible partners of @offer. */
static inline struct te_index *te_partners_of(const struct te_point *offer)
{
	return &offer->object->index[offer->ops->partners];
}

static inline bool te_offers_match(const struct te_point *offer,
				   const struct te_point *other)
{
	return offer->object == other->object &&
	       offer->ops->partners == other->ops->role &&
	       offer->arg == other->arg;
}

static inline u32 te_no_supply(const struct te_point *step __always_unused)
{
	return 0;
}

/* Whether each of two steps uses up something that the other could have had. */
static inline bool te_share_a_supply(const struct te_point *a,
				     const struct te_point *b)
{
	return a->object == b->object && a->ops == b->ops && a->arg == b->arg &&
	       (te_needs_partner(a) || a->flags == b->flags);
}

static inline bool te_is_in_line(const struct te_point *point)
{
	return point->ops && point->ops->role == TE_IN_LINE &&
	       point->ops->company == TE_ALONE;
}

/* Whether @point is all that its sync needs. */
static inline bool te_is_unconditional(const struct te_point *point)
{
	return point->before & point->after & TE_UNCONDITIONAL;
}

/* Whether @point is that, and waits in a line. Nobody overtakes those. */
static inline bool te_is_sole_step(const struct te_point *point)
{
	return te_is_unconditional(point) && te_is_in_line(point);
}

/* Whether those in its object's line may be waiting for @point to go first. */
static inline bool te_may_hold_up(const struct te_point *point)
{
	return te_is_sole_step(point) ||
	       (point->ops && point->ops->ahead_of_line);
}

#endif /* TE_ENGINE_OBJECT_H */
