/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A sync: one thread's attempt at one event. docs/architecture.md draws its states.
 *
 * A search holds references and nothing else, so nobody waits for it. The engine's
 * locks are held for a few steps each, and never across user code. Outermost first:
 *
 *	the latches of syncs and objects, in the order of their addresses
 *	  one spinlock at a time: te_object.lock, te_holder.lock or te_sync.lock
 *
 * The host's own spinlocks, which te_port_wake() may take, nest inside all these.
 */
#ifndef TE_ENGINE_SYNC_H
#define TE_ENGINE_SYNC_H

#include "engine/base/object.h"

struct te_keep;
struct te_memo;
struct te_search;

/* Later than any real time, yet safe to add one to. */
#define TE_FOREVER (1ULL << 62)

enum te_state {
	TE_WAITING,
	TE_COMMITTED,
	TE_ABORTED,
};

/* Why a waiting sync should search. Anybody may raise this, and its driver lowers it. */
enum te_need {
	TE_NEED_NONE,
	/* An answer may have revealed a transaction that no search has looked for. */
	TE_NEED_LATER,
	/* The same, and a search has passed it by meanwhile, so do not pause first. */
	TE_NEED_NOW,
	/* Start over, and free of charge: something outside the searches has changed. */
	TE_NEED_FRESH,
};

/* The driver of a sync is the one thread that is running its search. */
enum te_driving {
	TE_UNDRIVEN,
	TE_DRIVEN,
	/* Another thread has come meanwhile, so the driver goes round again. */
	TE_DRIVE_AGAIN,
};

/* What a line has taken a waiting sync for. Nobody is told when that stops being true. */
enum te_assumption {
	/* It has kept slots from others. */
	TE_ASSUMED_RUNNING,
	/* It has been passed over. */
	TE_ASSUMED_HALTED,
};

/**
 * struct te_result - what a committed path yielded
 * @marks: one for each TE_OP_MARK passed
 * @nr_marks: their number
 * @failed: the path ended in a failure with no handler
 * @last: the final value
 */
struct te_result {
	struct te_entry *marks;
	u32 nr_marks;
	bool failed;
	struct te_entry last;
};

static inline void te_result_free_marks(struct te_result *result,
					struct te_account *account)
{
	if (result->marks)
		te_free(account, result->marks,
			result->nr_marks * sizeof(*result->marks));
}

/**
 * struct te_fan - where a long search has found the most ways to go on
 * @point: the point; only ever compared, since it may be gone
 * @partners: the index of its partners, or NULL; likewise
 * @until: when this is no longer news
 */
struct te_fan {
	const struct te_point *point;
	const struct te_index *partners;
	u64 until;
};

/**
 * struct te_sync - one attempt at one event
 * @refs: held by the host, the indexes as one, searches and agendas
 * @impatient: its searches go past a continuation that has yet to answer
 * @account: who pays
 * @holder: who gets its leases
 * @on_behalf: the first other process that its event takes leases for, or NULL
 * @identity: who its messages are from
 * @graph: its event
 * @keep: set if it is a kept sync, before it starts
 * @state: an enum te_state. It changes under @latch, and once unless the sync is kept.
 * @offers: the newest of its event's points in indexes, likewise; the memo has those of answers
 * @need: an enum te_need
 * @born: when it began. te_sync_reset() clears all from here to @small_graph.
 * @deadline: when it aborts
 * @demoted_until: other partners are tried first until then
 * @on_agenda: while some thread means to drive it
 * @assumed: enum te_assumption bits
 * @latch: guards the next four. A commit claims a sync by it.
 * @error: why it aborted
 * @result: what it committed
 * @nr_in_line: how many of its steps wait in lines; may be read at any time
 * @alarm: when the next TE_OP_AFTER becomes passable; may be read at any time
 * @lock: guards the next seven, and the memo's tree
 * @memo: its continuations' answers; replaced under @latch as well
 * @question: the one that its owner has yet to answer
 * @blocked: the syncs whose searches wait for that
 * @fan: for queries
 * @missed: some search did not wait
 * @hurried: an impatient one came by
 * @forgot: the memo was dropped since the last upcall
 * @refusals: how many answers were TE_OP_NEVER; the owner's
 * @driving: an enum te_driving. What follows belongs to the driver.
 * @search: its search, while that is unfinished
 * @in_blocked: on another sync's @blocked, under that one's lock
 * @turn: by which that list is sorted; likewise
 * @rest_until: the end of the pause before its next round
 * @paid_from: when @credit may be used; may be read at any time
 * @credit: search time that it has bought and not used
 * @bought: all that it has bought
 * @heat: how much of its user's heat is its doing
 * @searching_since: when its search began, once that is long; may be read at any time
 * @throttled_since: when that first had to wait for credit, or 0; likewise
 * @small_graph: the memory of @graph, if that has one point
 */
struct te_sync {
	refcount_t refs;
	bool impatient;
	struct te_account *account;
	struct te_holder *holder;
	struct te_holder *on_behalf;
	const struct te_identity *identity;
	struct te_graph *graph;
	struct te_keep *keep;
	int state;
	struct te_point *offers;
	atomic_t need;

	u64 born;
	u64 deadline;
	atomic64_t demoted_until;
	struct te_agenda_link on_agenda;
	unsigned long assumed;

	struct te_latch latch;
	int error;
	struct te_result result;
	u32 nr_in_line;
	atomic64_t alarm;

	spinlock_t lock;
	struct te_memo *memo;
	struct te_question *question;
	struct list_head blocked;
	struct te_fan fan;
	bool missed;
	bool hurried;
	bool forgot;
	u8 refusals;

	atomic_t driving;
	struct te_search *search;
	struct list_head in_blocked;
	u64 turn;
	u64 rest_until;
	atomic64_t paid_from;
	s64 credit;
	u64 bought;
	u64 heat;
	atomic64_t searching_since;
	atomic64_t throttled_since;

	_Alignas(8) u8
		small_graph[sizeof(struct te_graph) + sizeof(struct te_point)];
};

static inline struct te_sync *te_sync_get(struct te_sync *sync)
{
	refcount_inc(&sync->refs);
	return sync;
}

/* For one who has found it in the index of a channel, where it may be parked. */
static inline bool te_sync_try_get(struct te_sync *sync)
{
	return refcount_inc_not_zero(&sync->refs);
}

/* Pairs with the release in te_sync_end(): whoever sees the end sees the result. */
static inline enum te_state te_sync_state(const struct te_sync *sync)
{
	return smp_load_acquire(&sync->state);
}

static inline bool te_sync_is_waiting(const struct te_sync *sync)
{
	return te_sync_state(sync) == TE_WAITING;
}

static inline bool te_sync_is_older(const struct te_sync *a,
				    const struct te_sync *b)
{
	return a->born != b->born ? a->born < b->born : a < b;
}

/* A full barrier, so that the driver that lowers the need sees what caused it. */
static inline void te_sync_raise_need(struct te_sync *sync, enum te_need need)
{
	int old = atomic_read(&sync->need);

	while (!atomic_try_cmpxchg(&sync->need, &old, max_t(int, old, need)))
		;
}

/* Whether it has a search that is unfinished, or yet to begin. For queries. */
static inline bool te_sync_is_searching(const struct te_sync *sync)
{
	return READ_ONCE(sync->search) ||
	       atomic_read(&sync->need) != TE_NEED_NONE;
}

/* When the host must next call te_sync_drive() on its own; TE_FOREVER if never. */
static inline u64 te_sync_due(const struct te_sync *sync)
{
	return min_t(u64, sync->deadline, atomic64_read(&sync->alarm));
}

static inline bool te_sync_is_throttled(const struct te_sync *sync, u64 now)
{
	return now < (u64)atomic64_read(&sync->paid_from);
}

/* The time before which te_sync_stand_in() would do nothing. */
static inline u64 te_sync_stand_in_due(const struct te_sync *sync)
{
	return min_t(u64, sync->deadline, atomic64_read(&sync->paid_from));
}

/* The beginnings of a change that the sync of @step would make. */
static inline struct te_change te_change_by(const struct te_point *step)
{
	const struct te_sync *sync = step->graph->sync;

	return (struct te_change){ .step = step,
				   .account = sync->account,
				   .holder = sync->holder,
				   .identity = sync->identity };
}

/* Cheap randomness, for fairness and shuffling only. */
static inline u32 te_mix(u64 x)
{
	x = (x ^ (x >> 31)) * 0x9e3779b97f4a7c15ULL;
	return ((x ^ (x >> 29)) * 0x9e3779b97f4a7c15ULL) >> 32;
}

/* Of these, only te_sync_free() may sleep. */
void te_sync_init(struct te_sync *sync, struct te_account *account,
		  struct te_holder *holder, const struct te_identity *identity,
		  u64 deadline);
void te_sync_free(struct te_sync *sync);
void te_sync_kick(struct te_sync *sync);
void te_sync_set_away(struct te_sync *sync, bool away);

static inline void te_sync_put(struct te_sync *sync)
{
	if (refcount_dec_and_test(&sync->refs))
		te_sync_free(sync);
}

#endif /* TE_ENGINE_SYNC_H */
