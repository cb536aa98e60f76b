// SPDX-License-Identifier: GPL-2.0
/*
 * The post, and the receive of a posted message. Producers and consumers change a queue all
 * the time, so these steps do not go by its version: each confirms just what it needs.
 */
#include "engine/objects/channel.h"

/* In a cursor over the line: the receivers have been served, and it is among the posters. */
#define POSTERS_TURN (1ULL << 63)

static int bring_message(const struct te_point *post __always_unused,
			 const struct te_value *message)
{
	if (te_value_nr_fds(message))
		return -ETOOMANYREFS;
	return te_value_len(message) > te_limit(max_message) ? -EMSGSIZE : 0;
}

static int check_post(struct te_point *post)
{
	if (!post->arg || post->arg > ~0U)
		return -ERANGE;
	return bring_message(post, post->literal);
}

/* A later step may make room, so only the whole transaction can tell. */
static bool attempt_post(struct te_change *post __always_unused,
			 u32 nr_earlier __always_unused)
{
	return true;
}

/*
 * What the transaction removes for good makes room first. Then its posts are counted from
 * the lowest limit up, so that the order in which a search came to them does not matter.
 */
static int confirm_post(struct te_change *post, const struct te_change *changes,
			u32 nr_changes)
{
	const struct te_point *step = post->step;
	s64 count = te_queue_of(step->object)->count;

	for (u32 i = 0; i < nr_changes; i++) {
		const struct te_point *other = changes[i].step;

		if (other->object != step->object || other->op == TE_OP_LEASE)
			continue;
		count += other->op == TE_OP_POST ? other->arg <= step->arg : -1;
	}
	return count <= (s64)step->arg ? 0 : -ENOSPC;
}

/* A shortcut has read its bytes straight into a message, which is not posted yet. */
static int reserve_post(struct te_change *post)
{
	struct te_value *message = post->operand;

	if (message && message->enveloped && !te_envelope_of(message)->seq) {
		refcount_inc(&message->holds);
	} else {
		message = te_message_new(post->account, te_value_len(message),
					 post->identity);
		if (IS_ERR(message))
			return (int)PTR_ERR(message);
		memcpy(message->data, te_value_data(post->operand),
		       message->len);
	}
	post->item = message;
	return 0;
}

static void apply_post(struct te_change *post)
{
	te_queue_add(post->step->object, post->item);
}

static void release_post(struct te_change *post, bool applied)
{
	if (applied)
		te_port_channel_changed(post->step->object);
	else
		te_value_release(post->item);
}

const struct te_step_ops te_post_ops = {
	.rights = TE_RIGHT_SEND,
	.traits = TE_UNPARTNERED | TE_UNBLOCKED,
	.role = TE_POSTERS,
	.check = check_post,
	.emptied = te_channel_emptied,
	.bring = bring_message,
	.attempt = attempt_post,
	.confirm = confirm_post,
	.reserve = reserve_post,
	.apply = apply_post,
	.release = release_post,
};

/*
 * In a new epoch an older message may be back, or this one may have been out on loan. The
 * number of the change says whether the transaction posts to the same queue.
 */
int te_confirm_receive(struct te_change *change,
		       const struct te_change *changes, u32 nr_changes)
{
	struct te_object *channel = change->step->object;

	if (change->version != te_queue_of(channel)->epoch ||
	    list_empty(&te_envelope_of(change->operand)->link))
		return -EAGAIN;
	change->number = 0;
	for (u32 i = 0; i < nr_changes; i++)
		change->number |= changes[i].step->op == TE_OP_POST &&
				  changes[i].step->object == channel;
	return 0;
}

void te_apply_receive(struct te_change *change)
{
	te_queue_remove(change->step->object, change->operand, change->number);
	te_queue_forget(change->step->object, change->operand);
}

void te_release_receive(struct te_change *change, bool applied)
{
	if (!applied)
		return;
	te_value_release(change->operand);
	te_queue_shrunk(change->step->object);
}

/* The last message may have been all that kept the channel from hanging up. */
void te_queue_shrunk(struct te_object *channel)
{
	if (!READ_ONCE(te_queue_of(channel)->count) && !channel->named)
		te_channel_check_ends(channel);
}

/* Only a post that is all of its event cannot have room made for it by its transaction. */
static bool may_have_room(const struct te_point *post)
{
	return !te_is_whole_event(post) ||
	       READ_ONCE(te_queue_of(post->object)->count) < post->arg;
}

/* A sender may have left a receiver to a message that another has taken since. */
static bool has_something_to_receive(const struct te_object *channel)
{
	return atomic64_read(&channel->stored) ||
	       channel->index[TE_SENDERS].count;
}

/* These two take a reference to the sync of the point that they return. */
static const struct te_point *next_receiver(struct te_object *channel, u64 seq)
{
	const struct te_point *point;

	if (!has_something_to_receive(channel))
		return NULL;
	list_for_each_entry(point, &channel->index[TE_RECEIVERS].points, link) {
		if (point->seq > seq && te_sync_try_get(point->graph->sync))
			return point;
	}
	return NULL;
}

static const struct te_point *next_poster(struct te_object *channel, u64 seq)
{
	const struct te_point *point;

	list_for_each_entry(point, &channel->index[TE_POSTERS].points, link) {
		if (point->seq > seq && may_have_room(point) &&
		    te_sync_try_get(point->graph->sync))
			return point;
	}
	return NULL;
}

/* The line of a channel is its receivers, if there is news for them, and then its posters. */
struct te_sync *te_queue_next_in_line(struct te_object *channel, u64 *seq)
{
	struct te_queue *queue = te_queue_of(channel);
	const struct te_point *point = NULL;
	struct te_sync *sync = NULL;

	spin_lock(&channel->lock);
	if (!(*seq & POSTERS_TURN)) {
		if (*seq || queue->news)
			point = next_receiver(channel, *seq);
		if (!*seq)
			queue->news = false;
		*seq = point ? 0 : POSTERS_TURN;
	}
	if (!point)
		point = next_poster(channel, *seq & ~POSTERS_TURN);
	if (point) {
		*seq = (*seq & POSTERS_TURN) | point->seq;
		sync = point->graph->sync;
	}
	spin_unlock(&channel->lock);
	return sync;
}

void te_queue_kick_line(struct te_object *channel)
{
	if (atomic64_read(&channel->stored) ||
	    READ_ONCE(channel->index[TE_SENDERS].count))
		te_object_kick(channel, TE_RECEIVERS);
	te_object_kick(channel, TE_POSTERS);
}
