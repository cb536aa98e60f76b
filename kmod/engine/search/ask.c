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

void te_stop_waiting(struct te_search *search)
{
	struct te_sync *blocker = search->blocker;

	if (!blocker)
		return;
	spin_lock(&blocker->lock);
	list_del_init(&search->origin->in_blocked);
	spin_unlock(&blocker->lock);
	search->blocker = NULL;
}

/* How long to wait for the open question of @sync. */
static u64 wait_until(const struct te_search *search,
		      const struct te_sync *sync)
{
	u64 asked = sync->question->asked;

	lockdep_assert_held(&sync->lock);
	if (!search->trial && search->origin->impatient)
		return 0;
	if (!search->trial)
		return (u64)atomic64_read(&sync->demoted_until) == TE_FOREVER ?
			       0 :
			       asked + PATIENCE;
	/* The grace is for partners. A sync's own continuation decides its own priorities. */
	if (sync == search->origin && sync == search->trial->sync)
		return TE_FOREVER;
	return min(search->trial->grace_until,
		   asked + te_limit(grace_ms) * TE_MSEC);
}

static enum te_outcome await(struct te_search *search, struct te_sync *sync)
{
	lockdep_assert_held(&sync->lock);
	sync->hurried |= search->origin->impatient;
	search->blocked_until = wait_until(search, sync);
	if (search->now >= search->blocked_until) {
		sync->missed = true;
		/* This is no refusal. */
		search->judged = TE_NONE;
		return TE_DEAD_END;
	}
	list_add_tail(&search->origin->in_blocked, &sync->blocked);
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
 * @posed: the question has just been put to the owner
 */
struct asking {
	u64 key;
	struct te_entry entry;
	struct te_memo *memo;
	struct te_question *question;
	struct te_value *replaced;
	const struct te_graph *answer;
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
	return await(search, sync);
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
	bool waited = search->waited;
	enum te_outcome outcome;

	search->waited = false;
	if (parent && parent->depth >= QUESTIONS_PER_STEP * te_limit(max_steps))
		return te_search_hit_limit(search, -EOVERFLOW);
	te_search_weigh(search, asking.entry.value);
	asking.key = te_question_key(call, &asking.entry);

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
		search->learned |= waited;
	}
	return outcome;
}
