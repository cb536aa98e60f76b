// SPDX-License-Identifier: GPL-2.0
/*
 * Answers that are the same share one graph.
 *
 * An upcall tells a continuation nothing but a cookie and a value. So if two answers have
 * the same nodes and lead on to the same place, all that follows them is the same too, and
 * need be asked only once. The search then sees that two paths have come to one state.
 *
 * Only the owner's thread comes here.
 */
#include "engine/base/memo.h"

/* Others refer to things that a digest does not cover. */
#define PLAIN_OPS                                                    \
	(1U << TE_OP_NEVER | 1U << TE_OP_ALWAYS | 1U << TE_OP_SEQ |  \
	 1U << TE_OP_CHOOSE | 1U << TE_OP_SEND | 1U << TE_OP_RECV |  \
	 1U << TE_OP_CALL | 1U << TE_OP_COMPARE | 1U << TE_OP_BIND | \
	 1U << TE_OP_MARK | 1U << TE_OP_FAIL | 1U << TE_OP_CATCH |   \
	 1U << TE_OP_AFTER | 1U << TE_OP_MEET)

static u64 digest_point(u64 digest, const struct te_point *point)
{
	const struct te_point *points = point->graph->points;
	u64 words[] = {
		digest,
		point->op | (u64)point->flags << 8 | (u64)point->source << 24 |
			(u64)point->rights << 40,
		point->left ? (u64)(point->left - points) << 32 |
				      (point->right - points) :
			      (unsigned long)point->object,
		point->arg,
		te_value_hash(point->literal),
	};

	return te_port_hash(words, sizeof(words));
}

/* With the depth in it, no answer can come to lead to itself. 0 if it cannot be shared. */
static u64 digest_of(const struct te_graph *answer)
{
	const struct te_question *question = answer->question;
	const struct te_point *call = question->call;
	u64 place[] = {
		(unsigned long)call->next,
		(unsigned long)call->handler,
		(u64)question->depth << 16 | call->before << 8 | call->after,
	};
	u64 digest = te_port_hash(place, sizeof(place));

	/* A placeholder means something else behind each question. */
	if ((answer->ops & ~PLAIN_OPS) || question->first_fd ||
	    question->nr_fds)
		return 0;
	for (u32 i = 0; i < answer->nr_points; i++) {
		if (te_value_nr_fds(answer->points[i].literal))
			return 0;
		digest = digest_point(digest, &answer->points[i]);
		if (i % 256 == 255)
			te_port_relax();
	}
	return digest;
}

static struct te_graph **place_of(struct te_memo *memo, u64 digest)
{
	struct te_graph **place = &memo->answers;

	for (u64 bits = digest; *place && (*place)->digest != digest;
	     bits >>= 1)
		place = &(*place)->children[bits & 1];
	return place;
}

/* An earlier answer to use in place of the new @answer, or NULL. Most syncs are spared the look. */
struct te_graph *te_memo_find_answer(struct te_memo *memo,
				     struct te_graph *answer)
{
	struct te_graph *earlier;

	if (memo->nr_answers < te_limit(plain_retries) / 4)
		return NULL;
	answer->digest = digest_of(answer);
	earlier = answer->digest ? *place_of(memo, answer->digest) : NULL;
	/* A priority holds for the values that have led to it, and is not to be mixed with others. */
	return earlier && !earlier->question->prefers ? earlier : NULL;
}

/* @question is about to get @answer, which may be NULL. The caller holds the sync's latch. */
void te_memo_add_answer(struct te_memo *memo, struct te_question *question,
			struct te_graph *answer)
{
	memo->nr_opaque -= te_is_opaque(question->call) &&
			   (question->call->within & TE_ONE_VALUE);
	if (!answer)
		return;
	if (answer->question != question) {
		question->borrowed = true;
		WRITE_ONCE(answer->question->lent, true);
		return;
	}

	memo->nr_answers++;
	memo->nr_opaque += (s32)answer->nr_opaque;
	if (answer->digest && !*place_of(memo, answer->digest))
		*place_of(memo, answer->digest) = answer;
	if (!te_graph_has(answer, TE_OP_PREFER))
		return;
	for (; question && !question->prefers;
	     question = te_question_parent(question))
		question->prefers = true;
}
