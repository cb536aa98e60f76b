/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A sync: one thread's attempt at one event. This is the engine's main header.
 *
 * A search holds references and nothing else, so nobody waits for it. The locks
 * are held for a few steps each, and never across user code. Outermost first:
 *
 *	the latches of syncs and pools, in the order of their addresses
 *	  te_object.lock, one at a time
 *	    te_holder.lock
 *	  te_sync.lock, one at a time
 *
 * A latch may be tried at any time, in any order.
 *
 * The host's own spinlocks, which te_port_wake() may take, nest inside all these.
 */
#ifndef TE_ENGINE_SYNC_H
#define TE_ENGINE_SYNC_H

#include "engine/base/object.h"

struct te_agenda;
struct te_memo;
struct te_search;

/* Later than any real time, yet safe to add one to. */
#define TE_FOREVER (1ULL << 62)

enum te_state {
	TE_WAITING,
	TE_COMMITTED,
	TE_ABORTED,
};

enum te_sync_bit {
	/* A transaction with this sync may exist that no search has looked for. */
	TE_SYNC_DIRTY,
	/* Look without the usual pause. */
	TE_SYNC_URGENT,
	/* Start over, and free of charge: something outside the searches has changed. */
	TE_SYNC_FRESH,
	/* A thread is running its search, and owns the fields for that. */
	TE_SYNC_DRIVEN,
	/* Another thread wanted to meanwhile. */
	TE_SYNC_AGAIN,
	TE_SYNC_QUEUED,
};

/* Whose time a search runs in. */
enum te_driver {
	TE_DRIVER_OWNER,
	/* A thread that has just made progress possible. It does a little. */
	TE_DRIVER_PARTNER,
	/* A worker, for an owner that is stopped or busy. All it does is throttled. */
	TE_DRIVER_STAND_IN,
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

/**
 * struct te_sync - one attempt at one event
 * @refs: held by the host, the indexes as one, searches and agendas
 * @flags: enum te_sync_bit
 * @account: who pays
 * @holder: who gets its leases
 * @identity: who its messages are from
 * @born: when it began
 * @deadline: when it aborts
 * @impatient: its searches go past a continuation that has yet to answer
 * @graph: its event
 * @demoted_until: other partners are tried first until then
 * @next_queued: on an agenda
 * @latch: guards the next six. A commit claims a sync by it.
 * @state: an enum te_state. It changes once.
 * @error: why it aborted
 * @result: what it committed
 * @offers: the newest of its event's points in indexes; the memo has those of answers
 * @nr_takes: how many takes it has put in indexes; may be read at any time
 * @alarm: when the next TE_OP_AFTER becomes passable; may be read at any time
 * @lock: guards the next six, and the memo's tree
 * @memo: its continuations' answers; replaced under @latch as well
 * @question: the one that its owner has yet to answer
 * @blocked: the syncs whose searches wait for that
 * @missed: some search did not wait
 * @hurried: an impatient one came by
 * @forgot: the memo was dropped since the last upcall
 * @refusals: how many answers were TE_OP_NEVER; the owner's
 * @search: this and the rest are the driver's
 * @in_blocked: on another sync's @blocked, under that one's lock
 * @rest_until: the end of the pause before its next round
 * @paid_from: when @credit may be used; may be read at any time
 * @credit: search time that it has bought and not used
 * @bought: all that it has bought
 * @small_graph: the memory of @graph, if that has one point
 */
struct te_sync {
	refcount_t refs;
	unsigned long flags;
	struct te_account *account;
	struct te_holder *holder;
	const struct te_identity *identity;
	u64 born;
	u64 deadline;
	bool impatient;
	struct te_graph *graph;
	atomic64_t demoted_until;
	struct te_sync *next_queued;

	struct te_latch latch;
	int state;
	int error;
	struct te_result result;
	struct te_point *offers;
	u32 nr_takes;
	atomic64_t alarm;

	spinlock_t lock;
	struct te_memo *memo;
	struct te_question *question;
	struct list_head blocked;
	bool missed;
	bool hurried;
	bool forgot;
	u8 refusals;

	struct te_search *search;
	struct list_head in_blocked;
	u64 rest_until;
	atomic64_t paid_from;
	s64 credit;
	u64 bought;

	_Alignas(8) u8
		small_graph[sizeof(struct te_graph) + sizeof(struct te_point)];
};

/**
 * struct te_upcall - a question, as its owner is to see it
 * @entry: the cookie and the value. Only the value itself is held, not its lenders.
 * @first_fd: the placeholder of its first descriptor
 * @fresh: see TE_REPORT_FRESH
 */
struct te_upcall {
	struct te_entry entry;
	s32 first_fd;
	bool fresh;
};

static inline struct te_sync *te_sync_get(struct te_sync *sync)
{
	refcount_inc(&sync->refs);
	return sync;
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

static inline void te_sync_mark_fresh(struct te_sync *sync)
{
	set_bit(TE_SYNC_FRESH, &sync->flags);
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

/*
 * For the host. The owner's calls for one sync (start, the three for upcalls, and
 * set_away) come from one thread at a time. All may sleep, but for te_sync_init(),
 * te_sync_kick() and te_sync_set_away().
 */
void te_sync_init(struct te_sync *sync, struct te_account *account,
		  struct te_holder *holder, const struct te_identity *identity,
		  u64 deadline);
int te_sync_load_transfer(struct te_sync *sync, struct te_object *channel,
			  u32 rights, struct te_value *message, bool nowait);
void te_sync_start(struct te_sync *sync);
void te_sync_drive(struct te_sync *sync);
void te_sync_stand_in(struct te_sync *sync);
void te_sync_kick(struct te_sync *sync);
void te_sync_renew_offers(struct te_sync *sync);
void te_sync_abort(struct te_sync *sync, int error);
void te_sync_set_away(struct te_sync *sync, bool away);
void te_sync_free(struct te_sync *sync);

/* Read the event. Nobody sees the sync yet, so after an error it only needs putting. */
static inline int te_sync_load(struct te_sync *sync, u64 nodes, u32 nr_nodes)
{
	struct te_graph *graph = te_graph_decode(sync, NULL, nodes, nr_nodes);

	if (IS_ERR(graph))
		return (int)PTR_ERR(graph);
	sync->graph = graph;
	return 0;
}

static inline void te_sync_put(struct te_sync *sync)
{
	if (refcount_dec_and_test(&sync->refs))
		te_sync_free(sync);
}

bool te_sync_get_upcall(struct te_sync *sync, struct te_upcall *upcall);
void te_sync_put_upcall(struct te_sync *sync, struct te_upcall *upcall,
			bool delivered);
int te_sync_answer(struct te_sync *sync, u64 nodes, u32 nr_nodes);

/* Within the engine. */
void te_sync_offer(struct te_sync *sync, struct te_graph *graph,
		   struct te_point **offers);
void te_withdraw_offers(struct te_point *offers, struct te_agenda *agenda);
bool te_sync_may_match(const struct te_sync *sync,
		       const struct te_point *offer);
void te_sync_ring_alarm(struct te_sync *sync, u64 now);
void te_sync_end(struct te_sync *sync, enum te_state state);
void te_sync_withdraw(struct te_sync *sync, struct te_agenda *agenda);
void te_sync_retire(struct te_sync *sync, struct te_agenda *agenda);
void te_sync_fail(struct te_sync *sync, int error, struct te_agenda *agenda);
void te_sync_unblock(struct te_sync *sync, struct te_agenda *agenda);
bool te_meet_plainly(struct te_sync *sync);
void te_drive(struct te_sync *sync, enum te_driver driver,
	      struct te_agenda *agenda);

#endif /* TE_ENGINE_SYNC_H */
