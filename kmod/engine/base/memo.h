/* SPDX-License-Identifier: GPL-2.0 */
/* What a sync's continuations have been asked, and what they said. */
#ifndef TE_ENGINE_MEMO_H
#define TE_ENGINE_MEMO_H

#include "engine/base/graph.h"

/**
 * struct te_question - what follows one value at one TE_OP_CALL
 * @children: in the memo's tree, by the bits of @key
 * @newer: the memo's next question
 * @key: a hash of @call and of all that the continuation sees
 * @call: the point
 * @answer: the graph; NULL until it is given, or if it is of no use
 * @entry: what the continuation sees. The value is referred to but not held, so a
 *	partner that leaves takes its memory and its files with it.
 * @asked: when it was put to the owner
 * @depth: how many questions lead to it
 * @first_fd: how many placeholders they have used
 * @nr_fds: how many it uses
 * @delivered: the owner has seen it
 * @answered: and has answered
 * @borrowed: @answer is that of an earlier question, which was answered in the same words
 * @lent: a later question has borrowed @answer
 * @prefers: there is a TE_OP_PREFER in @answer or behind it, so it is lent no more
 * @wanted: scratch, for te_memo_is_stale()
 */
struct te_question {
	struct te_question *children[2];
	struct te_question *newer;
	u64 key;
	const struct te_point *call;
	struct te_graph *answer;
	struct te_entry entry;
	u64 asked;
	u32 depth;
	u32 first_fd;
	u32 nr_fds;
	bool delivered;
	bool answered;
	bool borrowed;
	bool lent;
	bool prefers;
	bool wanted;
};

/**
 * struct te_memo - the questions of one sync
 * @refs: held by the sync, and by searches that walk its answers
 * @account: who pays
 * @tree: the questions, by key
 * @oldest: the questions, by age
 * @last: the end of that list
 * @offers: the answers' points that are in indexes, under the sync's latch
 * @nr_opaque: what to add to that of the event, for the continuations that may yet reveal
 *	something; likewise
 * @answers: those that may be shared, by digest; the owner's
 * @nr_answers: how many answers there have been; the owner's
 * @footprint: the memory of the answered questions; the owner's
 * @review_at: the footprint at which to look for waste again
 *
 * A memo only grows, so a search can walk it with no lock. When most of it is of
 * no more use, the sync drops all of it and starts another.
 */
struct te_memo {
	refcount_t refs;
	struct te_account *account;
	struct te_question *tree;
	struct te_question *oldest;
	struct te_question **last;
	struct te_point *offers;
	s32 nr_opaque;
	struct te_graph *answers;
	u32 nr_answers;
	size_t footprint;
	size_t review_at;
};

static inline struct te_question *
te_question_parent(const struct te_question *question)
{
	return question->call->graph->question;
}

struct te_memo *te_memo_new(struct te_account *account);
void te_memo_put(struct te_memo *memo);
u64 te_question_key(const struct te_point *call, const struct te_entry *entry);
struct te_question *te_memo_find(struct te_memo *memo, u64 key);
struct te_question *te_question_new(struct te_account *account, u64 key,
				    const struct te_point *call,
				    const struct te_entry *entry);
void te_question_free(struct te_account *account, struct te_question *question);
void te_memo_add(struct te_memo *memo, struct te_question *question);
bool te_memo_is_stale(struct te_memo *memo,
		      const struct te_question *current_question,
		      const struct te_graph *answer);
int te_question_borrow(const struct te_question *question, u32 number,
		       struct te_descriptor *found);

/* share.c */
struct te_graph *te_memo_find_answer(struct te_memo *memo,
				     struct te_graph *answer);
void te_memo_add_answer(struct te_memo *memo, struct te_question *question,
			struct te_graph *answer);

#endif /* TE_ENGINE_MEMO_H */
