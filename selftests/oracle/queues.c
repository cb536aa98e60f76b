// SPDX-License-Identifier: GPL-2.0
/* What queues allow. Receives see a queue as it was before their transaction. */
#include <string.h>

#include "path.h"

#define for_each_deed(deed, path)                          \
	for ((deed) = (path) ? (path)->deeds : NULL; deed; \
	     (deed) = (deed)->earlier)

static bool is_settled(const struct path *path, unsigned int index)
{
	const struct deed *deed;

	for_each_deed(deed, path)
	{
		if (deed->term->op == TE_OP_SETTLE && deed->message == index)
			return true;
	}
	return false;
}

/* The later that @process has leased message @index, the higher; 0 if it has not. */
static unsigned int lease_rank(const struct world *world, unsigned int process,
			       const struct path *path, unsigned int index)
{
	const struct message *message = &world->queues.list[index];
	unsigned int rank = 2 * MAX_MESSAGES;
	const struct deed *deed;

	for_each_deed(deed, path)
	{
		if (deed->term->op != TE_OP_LEASE)
			continue;
		if (deed->message == index)
			return rank;
		rank--;
	}
	return message->holder == process + 1 ? message->rank : 0;
}

/* The message that @term settles after @path, which may be NULL; or -1. */
int find_loan(const struct world *world, unsigned int process,
	      const struct path *path, const struct term *term,
	      const struct datum *operand)
{
	unsigned int best = 0;
	int found = -1;

	for (unsigned int i = 0; i < world->queues.nr; i++) {
		const struct message *message = &world->queues.list[i];
		unsigned int rank = lease_rank(world, process, path, i);

		if (!rank || message->channel != term->object ||
		    is_settled(path, i))
			continue;
		if (!term->by_age &&
		    (!message->holder || !same_bytes(&message->datum, operand)))
			continue;
		if (!best || (term->arg == TE_ANY_SLOT) == (rank > best)) {
			best = rank;
			found = i;
		}
	}
	return found;
}

static bool may_lease(const struct term *term)
{
	return term->op == TE_OP_LEASE || term->op == TE_OP_CALL ||
	       (term->right &&
		(may_lease(term->left) || may_lease(term->right)));
}

static bool lacks(const struct world *world, const struct party *party,
		  const struct term *term)
{
	if (term->right)
		return lacks(world, party, term->left) ||
		       lacks(world, party, term->right);
	if (term->op != TE_OP_SETTLE || term->source ||
	    (term->by_age && may_lease(party->event)))
		return false;
	return find_loan(world, party->process, NULL, term, &term->literal) < 0;
}

bool settles_what_it_lacks(const struct world *world, unsigned int party)
{
	return lacks(world, &world->parties[party],
		     world->parties[party].event);
}

/* Whether the queue is within the limit of @post, with the posts that have no higher one. */
static bool has_room(const struct world *world, struct path *const *ends,
		     const struct term *post)
{
	const struct deed *deed;
	int count = 0;

	for (unsigned int i = 0; i < world->queues.nr; i++)
		count += world->queues.list[i].channel == post->object;
	for (int i = 0; i < MAX_PARTIES; i++) {
		for_each_deed(deed, ends[i])
		{
			const struct term *term = deed->term;

			if (term->object != post->object)
				continue;
			count += term->op == TE_OP_POST &&
				 term->arg <= post->arg;
			count -= term->op == TE_OP_RECV ||
				 term->op == TE_OP_SETTLE;
		}
	}
	return count <= (int)post->arg;
}

static const struct message *find(const struct queues *queues,
				  const struct message *wanted)
{
	for (unsigned int i = 0; i < queues->nr; i++) {
		if (queues->list[i].channel == wanted->channel &&
		    queues->list[i].number == wanted->number)
			return &queues->list[i];
	}
	return NULL;
}

/* Whether the transaction leaves message @index as the engine has it afterwards. */
static bool leaves_as_shown(const struct world *world, struct path *const *ends,
			    unsigned int index)
{
	const struct message *before = &world->queues.list[index];
	const struct message *after = find(world->shown, before);
	unsigned int holder = before->holder;
	const struct deed *deed;

	for (int i = 0; i < MAX_PARTIES; i++) {
		for_each_deed(deed, ends[i])
		{
			if (deed->message != index)
				continue;
			if (deed->term->op == TE_OP_LEASE)
				holder = world->parties[i].process + 1;
			else if (deed->term->op == TE_OP_RECV ||
				 deed->term->op == TE_OP_SETTLE)
				return !after;
		}
	}
	return after && after->holder == holder &&
	       hash_datum(&after->datum) == hash_datum(&before->datum);
}

/* Whether the new messages of @channel from @process are its posts, in their order. */
static bool posts_as_shown(const struct world *world, const struct path *end,
			   unsigned int process, unsigned int channel)
{
	const struct deed *deed = end ? end->deeds : NULL;

	for (int i = world->shown->nr - 1;; i--) {
		const struct message *message;

		while (deed && (deed->term->op != TE_OP_POST ||
				deed->term->object != channel))
			deed = deed->earlier;
		if (i < 0)
			return !deed;
		message = &world->shown->list[i];
		if (message->channel != channel ||
		    message->datum.sender != process + 1 ||
		    find(&world->queues, message))
			continue;
		if (!deed || message->holder || message->datum.aux ||
		    !same_bytes(&deed->posted, &message->datum))
			return false;
		deed = deed->earlier;
	}
}

static bool is_as_shown(const struct world *world, struct path *const *ends)
{
	const struct path *by_process[PROCESSES] = {};

	for (unsigned int i = 0; i < world->queues.nr; i++) {
		if (!leaves_as_shown(world, ends, i))
			return false;
	}
	for (int i = 0; i < MAX_PARTIES; i++) {
		if (ends[i])
			by_process[world->parties[i].process] = ends[i];
	}
	for (unsigned int i = 0; i < PROCESSES; i++) {
		for (unsigned int c = 0; c < world->program->nr_channels; c++) {
			if (!posts_as_shown(world, by_process[i], i, c))
				return false;
		}
	}
	return true;
}

/* @ends has the whole path of each member, and NULL for the other parties. */
bool queues_allow(const struct inquiry *inquiry, struct path *const *ends)
{
	const struct world *world = inquiry->world;
	const struct deed *deed;

	if (!(world->program->features & WITH_QUEUES))
		return true;
	for (int i = 0; i < MAX_PARTIES; i++) {
		for_each_deed(deed, ends[i])
		{
			if (deed->term->op == TE_OP_POST &&
			    !has_room(world, ends, deed->term))
				return false;
		}
	}
	return !inquiry->replay || is_as_shown(world, ends);
}

void end_loans(struct world *world, unsigned int process, bool succeeded)
{
	struct queues *queues = &world->queues;

	for (unsigned int i = queues->nr; i--;) {
		struct message *message = &queues->list[i];

		if (message->holder != process + 1)
			continue;
		message->holder = 0;
		message->datum.aux++;
		if (succeeded)
			memmove(message, message + 1,
				(--queues->nr - i) * sizeof(*message));
	}
}
