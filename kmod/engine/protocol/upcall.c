// SPDX-License-Identifier: GPL-2.0
/* The owner's side of a question: seeing it, and answering it. */
#include "engine/base/memo.h"
#include "engine/protocol/internal.h"

/* From its second refusal on a sync is demoted: for 8 ms, then four times as long, up to 512. */
#define FIRST_DEMOTION (8 * TE_MSEC)
#define REFUSALS_FORGIVEN 2
#define REFUSALS_MAX (REFUSALS_FORGIVEN + 3)

/* The sync is free for the next question. */
static void close_question(struct te_sync *sync, bool revealed,
			   struct te_agenda *agenda)
{
	lockdep_assert_held(&sync->lock);
	WRITE_ONCE(sync->question, NULL);
	if (sync->missed)
		te_sync_raise_need(sync, TE_NEED_NOW);
	else if (revealed)
		te_sync_raise_need(sync, TE_NEED_LATER);
	sync->missed = false;
	te_sync_unblock(sync, agenda);
}

/* The blocked searches go first: most often one commits, and the sync need not search. */
static void carry_on(struct te_sync *sync, struct te_agenda *agenda)
{
	agenda->own = sync;
	te_agenda_run(agenda);
	if (te_sync_is_waiting(sync))
		te_sync_drive(sync);
}

/* Fill in @upcall if there is a question that the owner has not seen. */
bool te_sync_get_upcall(struct te_sync *sync, struct te_upcall *upcall)
{
	while (READ_ONCE(sync->question) && te_sync_is_waiting(sync)) {
		struct te_question *question;
		struct te_agenda agenda;
		bool unseen, held;

		te_agenda_init(&agenda);
		spin_lock(&sync->lock);
		question = sync->question;
		unseen = !question->delivered;
		held = unseen && te_value_try_hold(question->entry.value);
		if (held) {
			upcall->entry = question->entry;
			upcall->first_fd =
				(s32)(TE_FD_PLACEHOLDER + question->first_fd);
			upcall->fresh = sync->forgot;
		} else if (unseen) {
			/* Its sender has left. Whoever has an equal value will ask again. */
			close_question(sync, false, &agenda);
		}
		spin_unlock(&sync->lock);

		if (held || !unseen)
			return held;
		carry_on(sync, &agenda);
	}
	return false;
}

/* An upcall that was not @delivered will be offered again. */
void te_sync_put_upcall(struct te_sync *sync, struct te_upcall *upcall,
			bool delivered)
{
	if (delivered) {
		spin_lock(&sync->lock);
		sync->question->delivered = true;
		sync->forgot = false;
		spin_unlock(&sync->lock);
	}
	te_value_release(upcall->entry.value);
}

static void demote(struct te_sync *sync)
{
	if (sync->refusals < REFUSALS_MAX)
		sync->refusals++;
	if (sync->refusals >= REFUSALS_FORGIVEN) {
		u64 delay = FIRST_DEMOTION
			    << 2 * (sync->refusals - REFUSALS_FORGIVEN);

		atomic64_set(&sync->demoted_until,
			     (s64)(te_port_now() + delay));
	}
}

/*
 * Give @question its @answer, and return NULL; or return the memo, if the sync has
 * dropped it instead. The sync is waiting.
 */
static struct te_memo *record(struct te_sync *sync,
			      struct te_question *question,
			      struct te_graph *answer, bool *hurried,
			      struct te_agenda *agenda)
{
	struct te_memo *memo = sync->memo;
	bool stale;

	te_port_assert_locked(&sync->latch);
	/* No search may go on with the answer until its offers can be found. */
	te_memo_add_answer(memo, question, answer);
	if (answer && !question->borrowed)
		te_sync_offer(sync, answer, &memo->offers);

	spin_lock(&sync->lock);
	stale = te_memo_is_stale(memo, question, answer);
	question->answer = answer;
	question->answered = true;
	*hurried = sync->hurried;
	sync->hurried = false;
	if (stale) {
		WRITE_ONCE(sync->memo, NULL);
		sync->forgot = true;
		sync->missed = true;
	}
	close_question(sync, answer, agenda);
	spin_unlock(&sync->lock);

	if (!stale)
		return NULL;
	te_withdraw_offers(memo->offers, agenda);
	return memo;
}

/**
 * te_sync_resume() - answer the upcall that the owner has seen
 * @sync: the sync
 * @nodes: the address of the event that follows
 * @nr_nodes: its length
 *
 * Return: 0, also if the sync has ended meanwhile. After an error the upcall stands.
 */
int te_sync_resume(struct te_sync *sync, u64 nodes, u32 nr_nodes)
{
	struct te_memo *dropped = NULL;
	struct te_question *question;
	struct te_agenda agenda;
	struct te_graph *answer, *earlier = NULL;
	bool hurried = false;

	if (!te_sync_is_waiting(sync))
		return 0;
	spin_lock(&sync->lock);
	question = sync->question && sync->question->delivered ?
			   sync->question :
			   NULL;
	spin_unlock(&sync->lock);
	if (!question)
		return -EPROTO;

	answer = te_graph_decode(sync, question, nodes, nr_nodes);
	if (answer == ERR_PTR(-ESTALE)) {
		answer = NULL;
	} else if (IS_ERR(answer)) {
		return (int)PTR_ERR(answer);
	} else if (answer->points[0].op == TE_OP_NEVER) {
		te_graph_free(answer);
		answer = NULL;
		demote(sync);
	} else {
		earlier = te_memo_find_answer(sync->memo, answer);
	}

	te_agenda_init(&agenda);
	te_port_lock(&sync->latch);
	if (te_sync_is_waiting(sync)) {
		dropped = record(sync, question, earlier ? earlier : answer,
				 &hurried, &agenda);
		if (!earlier)
			answer = NULL;
	}
	te_port_unlock(&sync->latch);

	if (answer)
		te_graph_free(answer);
	if (dropped)
		te_memo_put(dropped);
	if (hurried)
		te_sync_renew_offers(sync);
	carry_on(sync, &agenda);
	return 0;
}
