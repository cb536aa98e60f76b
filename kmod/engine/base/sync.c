// SPDX-License-Identifier: GPL-2.0
/* The life of a sync: it is published, it waits, it ends once, and it is withdrawn. */
#include "engine/base/agenda.h"
#include "engine/base/memo.h"
#include "engine/objects/pool.h"
#include "engine/base/sync.h"

/* How far back to look for a twin. A twin that is missed only costs a search time. */
#define DUPLICATE_WINDOW 256

/**
 * te_sync_init() - prepare a sync, with one reference
 * @sync: the memory for it
 * @account: who pays
 * @holder: who gets its leases
 * @identity: who its messages are from
 * @deadline: the submitter's absolute time, or TE_NO_DEADLINE
 *
 * The host keeps the three alive until te_port_free_sync().
 */
void te_sync_init(struct te_sync *sync, struct te_account *account,
		  struct te_holder *holder, const struct te_identity *identity,
		  u64 deadline)
{
	*sync = (struct te_sync){
		.account = account,
		.holder = holder,
		.identity = identity,
		.born = te_port_now(),
		.deadline = TE_FOREVER,
	};
	if (deadline != TE_NO_DEADLINE && deadline < TE_FOREVER)
		sync->deadline = te_port_time(deadline);
	refcount_set(&sync->refs, 1);
	atomic64_set(&sync->alarm, TE_FOREVER);
	spin_lock_init(&sync->lock);
	INIT_LIST_HEAD(&sync->blocked);
	INIT_LIST_HEAD(&sync->in_blocked);
}

/* The last reference is gone. */
void te_sync_free(struct te_sync *sync)
{
	struct te_result *result = &sync->result;

	te_entry_release(&result->last);
	for (u32 i = 0; i < result->nr_marks; i++)
		te_entry_release(&result->marks[i]);
	if (result->marks)
		te_free(sync->account, result->marks,
			result->nr_marks * sizeof(*result->marks));
	if (sync->memo)
		te_memo_put(sync->memo);
	if (sync->graph)
		te_graph_free(sync->graph);
	te_port_free_sync(sync);
}

static inline bool has_duplicate(const struct te_point *offers,
				 const struct te_point *point)
{
	for (int i = 0; offers && i < DUPLICATE_WINDOW;
	     i++, offers = offers->older) {
		if (offers->object == point->object &&
		    offers->op == point->op && offers->arg == point->arg &&
		    offers->before == point->before &&
		    te_is_sole_take(offers) == te_is_sole_take(point))
			return true;
	}
	return false;
}

static void lower_alarm(struct te_sync *sync, u64 time)
{
	if (time < (u64)atomic64_read(&sync->alarm))
		atomic64_set(&sync->alarm, (s64)time);
}

/* Put the points of @graph in their indexes and on the list @offers, under the latch. */
inline void te_sync_offer(struct te_sync *sync, struct te_graph *graph,
			  struct te_point **offers)
{
	for (u32 i = 0; i < graph->nr_points; i++) {
		struct te_point *point = &graph->points[i];

		if (point->op == TE_OP_AFTER) {
			lower_alarm(sync, point->arg);
		} else if (!point->object || has_duplicate(*offers, point) ||
			   (graph->question &&
			    has_duplicate(sync->offers, point))) {
			continue;
		} else {
			WRITE_ONCE(sync->nr_takes,
				   sync->nr_takes + (point->op == TE_OP_TAKE));
			te_port_note_offer(sync, point->op, point->object);
			te_index_add(point);
		}
		point->older = *offers;
		/* Pairs with the acquire in te_sync_may_match(). */
		smp_store_release(offers, point);
		if (i % 256 == 255)
			te_port_relax();
	}
}

void te_withdraw_offers(struct te_point *offers, struct te_agenda *agenda)
{
	for (struct te_point *point = offers; point; point = point->older) {
		if (point->object)
			te_index_remove(point);
		/* It kept slots from those behind it. */
		if (te_is_sole_take(point))
			te_agenda_add_pool(agenda, te_pool_of(point->object));
	}
}

/* Whether some point of the sync, known or yet to be revealed, could match @offer. */
bool te_sync_may_match(const struct te_sync *sync, const struct te_point *offer)
{
	if (te_graph_has(sync->graph, TE_OP_CALL))
		return true;
	/* A list that is still growing is no loss: its sync has yet to search. */
	for (const struct te_point *p = smp_load_acquire(&sync->offers); p;
	     p = p->older) {
		if (te_offers_match(offer, p))
			return true;
	}
	return false;
}

/* Most arrivals find nobody, and can tell so without a search. */
static bool has_a_chance(const struct te_sync *sync)
{
	const struct te_graph *graph = sync->graph;

	if (graph->points[0].within & TE_UNPARTNERED)
		return true;
	for (u32 i = 0; i < graph->nr_points; i++) {
		const struct te_point *point = &graph->points[i];

		if (!(point->before & TE_UNPARTNERED))
			continue;
		if (point->op == TE_OP_CALL || point->op == TE_OP_FAIL ||
		    point->source > TE_SOURCE_CURRENT)
			return true;
		if (te_needs_partner(point) &&
		    READ_ONCE(te_partners_of(point)->count) >=
			    (point->op == TE_OP_MEET ? point->arg : 1))
			return true;
	}
	return false;
}

/* Publish the sync and run its first round. It waits from now on, until it ends. */
void te_sync_start(struct te_sync *sync)
{
	te_sync_get(sync);
	te_port_lock(&sync->latch);
	te_sync_offer(sync, sync->graph, &sync->offers);
	te_port_unlock(&sync->latch);

	/* Publish before looking: of two arrivals, at least one sees the other. */
	smp_mb();
	if (has_a_chance(sync)) {
		if (te_meet_plainly(sync))
			return;
		te_sync_mark_fresh(sync);
	} else if (te_sync_due(sync) == TE_FOREVER) {
		return;
	}
	te_sync_drive(sync);
}

/* Something that the sync waits for has changed. From any context. */
void te_sync_kick(struct te_sync *sync)
{
	te_sync_mark_fresh(sync);
	te_port_wake(sync);
}

static void renew(const struct te_point *offers)
{
	for (; offers; offers = offers->older) {
		if ((offers->op == TE_OP_SEND || offers->op == TE_OP_RECV) &&
		    (offers->before & TE_UNBLOCKED))
			te_port_channel_changed(offers->object);
	}
}

/* Those who poll its channels may have tried it in vain, and should try again. */
void te_sync_renew_offers(struct te_sync *sync)
{
	const struct te_memo *memo;

	te_port_lock(&sync->latch);
	/* Pairs with the release in consult(). */
	memo = smp_load_acquire(&sync->memo);
	if (te_sync_is_waiting(sync)) {
		renew(sync->offers);
		renew(memo ? memo->offers : NULL);
	}
	te_port_unlock(&sync->latch);
}

static void scan_alarms(struct te_sync *sync, const struct te_point *offers,
			u64 now)
{
	for (; offers; offers = offers->older) {
		if (offers->op == TE_OP_AFTER && offers->arg > now)
			lower_alarm(sync, offers->arg);
	}
}

/* The time of a TE_OP_AFTER has come. */
void te_sync_ring_alarm(struct te_sync *sync, u64 now)
{
	struct te_memo *memo;

	te_port_lock(&sync->latch);
	/* Pairs with the release in consult(). */
	memo = smp_load_acquire(&sync->memo);
	atomic64_set(&sync->alarm, TE_FOREVER);
	scan_alarms(sync, sync->offers, now);
	scan_alarms(sync, memo ? memo->offers : NULL, now);
	te_port_unlock(&sync->latch);
	te_sync_mark_fresh(sync);
}

/* An owner that is away still commits, but partners who would notice are tried first. */
void te_sync_set_away(struct te_sync *sync, bool away)
{
	atomic64_set(&sync->demoted_until,
		     (s64)(away ? TE_FOREVER : te_port_now()));
}

/* The caller holds the latch, has seen the sync waiting, and goes on to retire it. */
void te_sync_end(struct te_sync *sync, enum te_state state)
{
	/* Pairs with the acquire in te_sync_state(). */
	smp_store_release(&sync->state, state);
}

/* Let the searches go on that wait for this sync's question. */
void te_sync_unblock(struct te_sync *sync, struct te_agenda *agenda)
{
	lockdep_assert_held(&sync->lock);
	while (!list_empty(&sync->blocked)) {
		struct te_sync *other = list_first_entry(
			&sync->blocked, struct te_sync, in_blocked);

		list_del_init(&other->in_blocked);
		te_agenda_add_sync(agenda, other);
	}
}

/* Take a sync that the caller has ended out of the indexes. */
void te_sync_withdraw(struct te_sync *sync, struct te_agenda *agenda)
{
	struct te_memo *memo = NULL;

	te_withdraw_offers(sync->offers, agenda);
	if (te_graph_has(sync->graph, TE_OP_CALL)) {
		spin_lock(&sync->lock);
		memo = sync->memo;
		te_sync_unblock(sync, agenda);
		spin_unlock(&sync->lock);
	}
	if (memo)
		te_withdraw_offers(memo->offers, agenda);
}

/* Then tell its owner, and let it go. */
void te_sync_retire(struct te_sync *sync, struct te_agenda *agenda)
{
	te_port_notify(sync);

	/* Pairs with te_drive(): either it sees the end, or we see it or its search. */
	smp_mb();
	if (test_bit_acquire(TE_SYNC_DRIVEN, &sync->flags) ||
	    READ_ONCE(sync->search))
		te_agenda_add_sync(agenda, sync);
	te_sync_put(sync);
}

void te_sync_fail(struct te_sync *sync, int error, struct te_agenda *agenda)
{
	bool waiting;

	te_port_lock(&sync->latch);
	waiting = te_sync_is_waiting(sync);
	if (waiting) {
		sync->error = error;
		te_sync_end(sync, TE_ABORTED);
	}
	te_port_unlock(&sync->latch);

	if (waiting) {
		te_port_note_abort(sync);
		te_sync_withdraw(sync, agenda);
		te_sync_retire(sync, agenda);
	}
}

/* End a started sync with the negative @error, unless it has ended. */
void te_sync_abort(struct te_sync *sync, int error)
{
	struct te_agenda agenda;

	te_agenda_init(&agenda);
	te_sync_fail(sync, error, &agenda);
	te_agenda_run(&agenda);
}
