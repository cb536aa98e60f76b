// SPDX-License-Identifier: GPL-2.0
/*
 * The list of a channel's posted messages. They are numbered by the same count as the
 * points in its indexes, which tells whether a message or a waiting sender is older.
 */
#include "engine/objects/channel.h"

/* Long walks let others run after so many messages. */
#define STRIDE 1024

static struct te_envelope *envelope_at(const struct list_head *at)
{
	return container_of(at, struct te_envelope, link);
}

static struct te_value *message_at(const struct list_head *at)
{
	return te_message_in(envelope_at(at));
}

void te_queue_init(struct te_queue *queue)
{
	*queue = (struct te_queue){};
	INIT_LIST_HEAD(&queue->messages);
	INIT_LIST_HEAD(&queue->loans);
}

/* Discard the messages of a queue that has no loans, and that nobody can reach. */
void te_queue_clear(struct te_queue *queue)
{
	while (queue->count) {
		struct te_value *message = message_at(queue->messages.next);

		list_del_init(queue->messages.next);
		te_value_release(message);
		if (--queue->count % STRIDE == STRIDE - 1)
			te_port_relax();
	}
}

static void show_oldest(struct te_object *channel)
{
	const struct list_head *head = &te_queue_of(channel)->messages;

	te_port_assert_locked(&channel->latch);
	atomic64_set(&channel->stored,
		     list_empty(head) ? 0 : (s64)envelope_at(head->next)->seq);
}

/*
 * Takes over a hold on @message. If no hunt has got to the end of the queue, one more
 * message there can change the outcome of no search, so the receivers are left alone.
 */
void te_queue_add(struct te_object *channel, struct te_value *message)
{
	struct te_envelope *envelope = te_envelope_of(message);
	struct te_queue *queue = te_queue_of(channel);
	bool news = queue->wanted || list_empty(&queue->messages);

	list_add_tail(&envelope->link, &queue->messages);
	WRITE_ONCE(queue->count, queue->count + 1);
	queue->bytes += message->len;
	queue->wanted = false;

	spin_lock(&channel->lock);
	envelope->seq = ++channel->seq;
	queue->news |= news;
	show_oldest(channel);
	spin_unlock(&channel->lock);
}

/*
 * The caller gets the queue's hold on @message, which still takes up room. If the same
 * commit will @refill the queue, those who look without the latch never see it empty.
 */
void te_queue_remove(struct te_object *channel, struct te_value *message,
		     bool refill)
{
	list_del_init(&te_envelope_of(message)->link);
	if (!refill || !list_empty(&te_queue_of(channel)->messages))
		show_oldest(channel);
}

/* A message that was removed is gone for good. */
void te_queue_forget(struct te_object *channel, const struct te_value *message)
{
	struct te_queue *queue = te_queue_of(channel);

	te_port_assert_locked(&channel->latch);
	WRITE_ONCE(queue->count, queue->count - 1);
	queue->bytes -= message->len;
}

/* The first message after @seq, or the head. That is nearly always near one of the ends. */
static struct list_head *seek(struct te_queue *queue, u64 seq)
{
	struct list_head *head = &queue->messages;
	struct list_head *front = head->next, *back = head->prev;

	for (u32 i = 1; front != head && envelope_at(front)->seq <= seq; i++) {
		if (envelope_at(back)->seq <= seq)
			return back->next;
		front = front->next;
		back = back->prev;
		if (i % STRIDE == 0)
			te_port_relax();
	}
	return front;
}

static void start_epoch(struct te_object *channel)
{
	struct te_queue *queue = te_queue_of(channel);

	queue->epoch++;
	spin_lock(&channel->lock);
	queue->news = true;
	show_oldest(channel);
	spin_unlock(&channel->lock);
}

/* A message that was removed goes back to its place, with the caller's hold. */
void te_queue_put_back(struct te_object *channel, struct te_value *message)
{
	struct te_envelope *envelope = te_envelope_of(message);

	envelope->deliveries += envelope->deliveries < ~0U;
	list_add_tail(&envelope->link,
		      seek(te_queue_of(channel), envelope->seq));
	start_epoch(channel);
}

static void append(struct te_queue *to, struct te_queue *from)
{
	list_splice_tail_init(&from->messages, &to->messages);
	WRITE_ONCE(to->count, to->count + from->count);
	to->bytes += from->bytes;
	WRITE_ONCE(from->count, 0);
	from->bytes = 0;
}

/* Move all messages to a queue of the host's. Nobody can reach @channel any more. */
void te_queue_move_out(struct te_object *channel, struct te_queue *to)
{
	append(to, te_queue_of(channel));
	show_oldest(channel);
}

/* Move them on to @channel. They keep their numbers, unless it has used any of its own. */
void te_queue_move_in(struct te_object *channel, struct te_queue *from)
{
	struct te_envelope *envelope;
	u64 last;

	spin_lock(&channel->lock);
	last = channel->seq;
	channel->seq += last ? from->count :
			       envelope_at(from->messages.prev)->seq;
	spin_unlock(&channel->lock);
	if (last) {
		list_for_each_entry(envelope, &from->messages, link) {
			envelope->seq = ++last;
			if (last % STRIDE == 0)
				te_port_relax();
		}
	}
	append(te_queue_of(channel), from);
	start_epoch(channel);
}

/* The first message from @at on that no change has taken. They mostly take them in order. */
static struct list_head *pass_taken(struct te_queue *queue,
				    struct list_head *at,
				    const struct te_change *changes, u32 count)
{
	for (struct list_head *from = NULL; count && from != at;) {
		from = at;
		for (u32 i = 0; i < count && at != &queue->messages; i++) {
			if (te_needs_partner(changes[i].step) &&
			    changes[i].operand == message_at(at))
				at = at->next;
		}
		te_port_relax();
	}
	return at;
}

/* Where the hunt goes on. This is also where a step's refusals are written down, and read. */
static struct list_head *
resume_hunt(struct te_queue *queue, struct te_point *step, struct te_hunt *hunt)
{
	struct te_value *last = hunt->yield.value;

	if (step->epoch != queue->epoch) {
		step->epoch = queue->epoch;
		step->refused = 0;
	}
	if (!last) {
		hunt->epoch = queue->epoch;
		hunt->all_refused = true;
		return seek(queue, step->refused);
	}
	if (hunt->all_refused && hunt->epoch == queue->epoch)
		step->refused = max(step->refused, hunt->seq);
	if (list_empty(&te_envelope_of(last)->link))
		return seek(queue, hunt->seq);
	return te_envelope_of(last)->link.next;
}

/* See te_step_ops.hunt. */
void te_queue_hunt(const struct te_point *step, struct te_hunt *hunt,
		   const struct te_change *changes, u32 nr_changes)
{
	struct te_queue *queue = te_queue_of(step->object);
	struct te_value *last = hunt->yield.value;
	struct list_head *next, *at;

	te_port_lock(&step->object->latch);
	next = resume_hunt(queue, (struct te_point *)step, hunt);
	at = pass_taken(queue, next, changes, nr_changes);
	hunt->all_refused &= at == next;
	hunt->yield = (struct te_yield){};
	if (at == &queue->messages) {
		queue->wanted = true;
	} else {
		struct te_envelope *envelope = envelope_at(at);

		hunt->seq = envelope->seq;
		hunt->yield.value = te_message_in(envelope);
		hunt->yield.aux = envelope->deliveries;
		if (step->flags & TE_NODE_SENDER)
			hunt->yield.sender = &envelope->sender;
		refcount_inc(&hunt->yield.value->holds);
	}
	te_port_unlock(&step->object->latch);
	te_value_release(last);
}
