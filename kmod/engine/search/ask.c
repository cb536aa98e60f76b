// SPDX-License-Identifier: GPL-2.0
/*
 * The search's side of a question. It asks, and waits a little: the owner goes on
 * with the search when it answers, so a chain of continuations costs one context
 * switch a link. If the answer is late the search tries other paths, and the owner
 * searches for itself once it has answered. Nothing is lost either way.
 */
#include "engine/base/memo.h"
#include "engine/search/search.h"

/* How long a search waits for an answer before it tries other paths. */
#define PATIENCE (20 * TE_MSEC)
/* A path may ask this many questions for each step that it is allowed. */
#define QUESTIONS_PER_STEP 4

/* How long to wait for the open question of @sync. */
static u64 wait_until(const struct te_search *search,
		      const struct te_sync *sync)
{
	u64 asked = sync->question->asked;

	lockdep_assert_held(&sync->lock);
	if (search->trial) {
		/* A sync's own continuation decides its own priorities. */
		if (sync == search->origin && sync == search->trial->sync)
			return TE_FOREVER;
		/* Partners that never answer cost the grace once, however many they are. */
		if (!search->trial->out_of_grace)
			return asked + te_limit(grace_ms) * TE_MSEC;
	}
	if (search->origin->impatient ||
	    (u64)atomic64_read(&sync->demoted_until) == TE_FOREVER)
		return 0;
	return asked + PATIENCE;
}

/*
 * A sync answers one question at a time, and the search that is first to go on asks the next.
 * That must be the oldest, or a server's newest client would overtake all those that wait.
 * But one that has tried the plain ways in vain goes behind those that have not.
 */
static void queue_up(struct te_search *search, struct te_sync *sync)
{
	struct te_sync *origin = search->origin;
	struct list_head *at = sync->blocked.prev;

	lockdep_assert_held(&sync->lock);
	origin->turn = search->born;
	if (!search->thrifty || te_exploring(search) ||
	    te_search_is_long(search))
		origin->turn = TE_FOREVER;
	while (at != &sync->blocked &&
	       container_of(at, struct te_sync, in_blocked)->turn >
		       origin->turn)
		at = at->prev;
	list_add(&origin->in_blocked, at);
}

static enum te_outcome await(struct te_search *search, struct te_sync *sync,
			     bool again)
{
	lockdep_assert_held(&sync->lock);
	sync->hurried |= search->origin->impatient;
	search->blocked_until = wait_until(search, sync);
	if (search->now >= search->blocked_until) {
		sync->missed = true;
		/* This is no refusal. */
		search->judged = TE_NONE;
		if (again && search->trial)
			search->trial->out_of_grace = true;
		return TE_DEAD_END;
	}
	queue_up(search, sync);
	search->blocker = sync;
	search->waited = true;
	return TE_BLOCKED;
}

/**
 * struct asking - one look at a memo
 * @key: that of the question
 * @entry: what the continuation would see
 * @memo: memory for a memo, in case the sync has none
 * @question: memory for the question, in case the memo does not have it
 * @replaced: a value for the caller to put
 * @answer: the answer, if there is one
 * @again: the search has waited here already
 * @posed: the question has just been put to the owner
 */
struct asking {
	u64 key;
	struct te_entry entry;
	struct te_memo *memo;
	struct te_question *question;
	struct te_value *replaced;
	const struct te_graph *answer;
	bool again;
	bool posed;
};

/* Returns TE_ONWARD with no answer if it needs the memory in @asking, and has none. */
static enum te_outcome consult(struct te_search *search,
			       struct te_member *member, struct asking *asking)
{
	struct te_sync *sync = member->sync;
	struct te_question *question;

	lockdep_assert_held(&sync->lock);
	if (te_member_is_stale(member))
		return TE_STALE;
	if (!sync->memo) {
		if (!asking->memo)
			return TE_ONWARD;
		/* Pairs with the acquire in te_sync_ring_alarm(). */
		smp_store_release(&sync->memo, asking->memo);
		asking->memo = NULL;
	}
	if (!member->memo) {
		member->memo = sync->memo;
		refcount_inc(&member->memo->refs);
	}

	question = te_memo_find(sync->memo, asking->key);
	if (question && question->entry.value &&
	    !te_value_is_held(question->entry.value)) {
		/* The first to bring this value has left, but it is still wanted. */
		asking->replaced = question->entry.value;
		question->entry.value = te_value_get(asking->entry.value);
	}
	if (question && question->answered) {
		asking->answer = question->answer;
		return question->answer ? TE_ONWARD : TE_DEAD_END;
	}

	if (!sync->question) {
		if (!question && !asking->question)
			return TE_ONWARD;
		if (!question) {
			question = asking->question;
			asking->question = NULL;
			te_memo_add(sync->memo, question);
		}
		question->asked = search->now;
		WRITE_ONCE(sync->question, question);
		asking->posed = true;
	}
	return await(search, sync, asking->again);
}

static int provide(struct asking *asking, struct te_member *member,
		   const struct te_point *call)
{
	struct te_account *account = member->sync->account;
	struct te_question *question;

	if (!member->memo) {
		struct te_memo *memo = te_memo_new(account);

		if (IS_ERR(memo))
			return (int)PTR_ERR(memo);
		asking->memo = memo;
	}
	question = te_question_new(account, asking->key, call, &asking->entry);
	if (IS_ERR(question))
		return (int)PTR_ERR(question);
	asking->question = question;
	return 0;
}

static enum te_outcome look(struct te_search *search, struct te_member *member,
			    struct asking *asking)
{
	enum te_outcome outcome;

	spin_lock(&member->sync->lock);
	outcome = consult(search, member, asking);
	spin_unlock(&member->sync->lock);
	te_value_put(asking->replaced);
	asking->replaced = NULL;
	return outcome;
}

/* Move a member from its TE_OP_CALL into the answer. */
enum te_outcome te_ask(struct te_search *search, s32 index)
{
	struct te_member *member = &search->members[index].member;
	struct te_place *place = te_place_of(search, index);
	const struct te_point *call = place->point;
	const struct te_question *parent = call->graph->question;
	struct asking asking = { .entry = te_entry_of(call->arg,
						      &place->yield) };
	enum te_outcome outcome;

	asking.again = search->waited;
	search->waited = false;
	if (parent && parent->depth >= QUESTIONS_PER_STEP * te_limit(max_steps))
		return te_search_hit_limit(search, -EOVERFLOW);
	if (asking.entry.value)
		te_search_weigh(search, asking.entry.value);
	search->sender_looks += asking.entry.has_sender;
	asking.key = te_question_key(call, &asking.entry);
	if (place->must_prefer && te_strays(search, call, asking.key)) {
		/* This is no refusal either. */
		search->judged = TE_NONE;
		return TE_DEAD_END;
	}

	outcome = look(search, member, &asking);
	if (outcome == TE_ONWARD && !asking.answer) {
		int err = provide(&asking, member, call);

		search->now = te_port_now();
		outcome = err ? te_search_break(search, member->sync, err) :
				look(search, member, &asking);
		if (asking.memo)
			te_memo_put(asking.memo);
		if (asking.question)
			te_question_free(member->sync->account,
					 asking.question);
	}
	if (asking.posed) {
		search->asked = true;
		te_port_notify(member->sync);
	}

	if (outcome == TE_ONWARD) {
		place->point = asking.answer->points;
		search->learned |= asking.again;
	}
	return outcome;
}
