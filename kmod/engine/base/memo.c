// SPDX-License-Identifier: GPL-2.0
/* The answers that a sync's continuations have given. */
#include "engine/base/memo.h"

/* A memo smaller than this is never worth dropping. */
#define SMALL_MEMO ((size_t)32 << 10)

struct te_memo *te_memo_new(struct te_account *account)
{
	struct te_memo *memo = te_alloc(account, sizeof(*memo));

	if (IS_ERR(memo))
		return memo;
	*memo = (struct te_memo){
		.account = account,
		.last = &memo->oldest,
		.review_at = SMALL_MEMO,
	};
	refcount_set(&memo->refs, 1);
	return memo;
}

/* The caller has a reference to the memo's sync. */
void te_memo_put(struct te_memo *memo)
{
	struct te_question *question, *newer;
	u32 count = 0;

	if (!refcount_dec_and_test(&memo->refs))
		return;
	for (question = memo->oldest; question; question = newer) {
		newer = question->newer;
		te_question_free(memo->account, question);
		if (++count % 256 == 0)
			te_port_relax();
	}
	te_free(memo->account, memo, sizeof(*memo));
}

/* Values with descriptors are equal only to themselves, which a reference keeps unique. */
u64 te_question_key(const struct te_point *call, const struct te_entry *entry)
{
	struct {
		u64 call;
		u64 hash;
		u64 value;
		u64 aux;
		struct te_identity sender;
	} key;

	memset(&key, 0, sizeof(key));
	key.call = (unsigned long)call;
	key.aux = entry->aux | (u64)entry->has_sender << 32;
	if (te_value_nr_fds(entry->value))
		key.value = (unsigned long)entry->value;
	else
		key.hash = te_value_hash(entry->value);
	if (entry->has_sender)
		key.sender = entry->sender;
	return te_port_hash(&key, sizeof(key));
}

/* Keys are random, so a tree that branches on their bits needs no balancing. */
static struct te_question **place_of(struct te_memo *memo, u64 key)
{
	struct te_question **place = &memo->tree;

	for (u64 bits = key; *place && (*place)->key != key; bits >>= 1)
		place = &(*place)->children[bits & 1];
	return place;
}

/* This and te_memo_add() need the sync's lock. */
struct te_question *te_memo_find(struct te_memo *memo, u64 key)
{
	return *place_of(memo, key);
}

void te_memo_add(struct te_memo *memo, struct te_question *question)
{
	*place_of(memo, question->key) = question;
	*memo->last = question;
	memo->last = &question->newer;
}

struct te_question *te_question_new(struct te_account *account, u64 key,
				    const struct te_point *call,
				    const struct te_entry *entry)
{
	struct te_question *question = te_alloc(account, sizeof(*question));
	const struct te_question *parent = call->graph->question;

	if (IS_ERR(question))
		return question;
	*question = (struct te_question){ .key = key,
					  .call = call,
					  .entry = *entry };
	te_value_get(entry->value);
	if (entry->has_sender)
		te_port_get_identity(&entry->sender);
	question->nr_fds = te_value_nr_fds(entry->value);
	if (parent) {
		question->depth = parent->depth + 1;
		question->first_fd = parent->first_fd + parent->nr_fds;
	}
	return question;
}

void te_question_free(struct te_account *account, struct te_question *question)
{
	if (question->answer && !question->borrowed)
		te_graph_free(question->answer);
	if (question->entry.has_sender)
		te_port_put_identity(&question->entry.sender);
	te_value_put(question->entry.value);
	te_free(account, question, sizeof(*question));
}

static size_t footprint(const struct te_question *question,
			const struct te_graph *answer)
{
	return te_footprint(sizeof(struct te_question)) +
	       (answer && !question->borrowed ? answer->footprint : 0);
}

/* The memory of the questions that come from partners who are still there. */
static size_t wanted_footprint(struct te_memo *memo)
{
	size_t sum = 0;

	for (struct te_question *question = memo->oldest; question;
	     question = question->newer) {
		const struct te_question *parent = te_question_parent(question);
		const struct te_value *value = question->entry.value;

		question->wanted = (!parent || parent->wanted) &&
				   (!value || te_value_is_held(value));
		if (question->wanted)
			sum += footprint(question, question->answer);
	}
	return sum;
}

static size_t path_footprint(const struct te_question *question)
{
	size_t sum = 0;

	for (; question; question = te_question_parent(question))
		sum += footprint(question, question->answer);
	return sum;
}

/*
 * Count the @answer to @current_question, and say whether to drop the memo instead
 * of keeping it. That is how a server stays small while refused partners come and
 * go, and how an endless search stays within its quota. Needs the sync's lock.
 */
bool te_memo_is_stale(struct te_memo *memo,
		      const struct te_question *current_question,
		      const struct te_graph *answer)
{
	size_t before = memo->footprint;

	memo->footprint += footprint(current_question, answer);
	if (before < memo->review_at)
		return false;
	memo->review_at = before + before / 2;
	if (te_account_is_tight(memo->account))
		return path_footprint(current_question) < before / 2;
	return wanted_footprint(memo) < before / 2;
}

/*
 * Find the file that placeholder @number stands for in an answer to @question, and
 * hold its lender. Returns -ESTALE if the sender has left.
 */
int te_question_borrow(const struct te_question *question, u32 number,
		       struct te_descriptor *found)
{
	struct te_value *value;
	bool held;

	while (question && number < question->first_fd)
		question = te_question_parent(question);
	if (!question || number - question->first_fd >= question->nr_fds)
		return -EBADF;

	value = question->entry.value;
	if (!te_value_try_hold(value))
		return -ESTALE;
	*found = value->fds[array_index_nospec(number - question->first_fd,
					       question->nr_fds)];
	if (!found->lender) {
		found->lender = value;
		return 0;
	}
	held = te_value_try_hold(found->lender);
	te_value_release(value);
	return held ? 0 : -ESTALE;
}
