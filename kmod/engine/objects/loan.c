// SPDX-License-Identifier: GPL-2.0
/*
 * A loan is a lease on a posted message. It ends when it is settled, and the message with
 * it; or when its holder fails, and the message goes back to its place.
 *
 * A step that settles keeps the number of its message in te_change.version. It holds no
 * pointer to the loan, which another thread of the holder may end at any time.
 */
#include "engine/objects/channel.h"
#include "engine/objects/line.h"

static u64 number_of(struct te_value *message)
{
	return te_envelope_of(message)->seq;
}

/* Partners must have equal arguments, so with this one no sender is ever a partner. */
static int check_lease(struct te_point *lease)
{
	lease->arg = 1;
	return 0;
}

/* A worker that cannot run would keep its message from those that can. */
static void hunt_lease(const struct te_point *lease, struct te_hunt *hunt,
		       const struct te_change *changes, u32 nr_changes)
{
	te_queue_hunt(lease, hunt, changes, nr_changes);
	if (hunt->yield.value && te_is_passed_over(lease)) {
		te_value_release(hunt->yield.value);
		hunt->yield = (struct te_yield){};
	}
}

static int reserve_lease(struct te_change *lease)
{
	struct te_loan *loan;

	if (te_is_passed_over(lease->step))
		return -EAGAIN;
	loan = te_alloc(lease->account, sizeof(*loan));
	if (IS_ERR(loan))
		return (int)PTR_ERR(loan);
	/* TE_OP_SETTLE reads the hash under a spinlock. */
	te_value_hash(lease->operand);
	loan->account = lease->account;
	lease->item = loan;
	return 0;
}

static void apply_lease(struct te_change *lease)
{
	struct te_object *channel = lease->step->object;
	struct te_queue *queue = te_queue_of(channel);
	struct te_loan *loan = lease->item;

	te_queue_remove(channel, lease->operand, lease->number);
	te_port_get_holder(lease->holder);
	loan->message = lease->operand;
	loan->channel = te_object_get(channel);
	loan->holder = lease->holder;
	loan->since = te_port_roughly_now();

	spin_lock(&channel->lock);
	list_add(&loan->in_queue, &queue->loans);
	WRITE_ONCE(queue->nr_loans, queue->nr_loans + 1);
	spin_unlock(&channel->lock);

	spin_lock(&loan->holder->lock);
	list_add(&loan->in_holder, &loan->holder->loans);
	spin_unlock(&loan->holder->lock);
}

static void release_lease(struct te_change *lease, bool applied)
{
	if (!applied)
		te_free(lease->account, lease->item, sizeof(struct te_loan));
}

const struct te_step_ops te_lease_ops = {
	.rights = TE_RIGHT_RECV,
	.traits = TE_PARTNERED,
	.role = TE_RECEIVERS,
	.company = TE_IN_PAIR,
	.partners = TE_SENDERS,
	.check = check_lease,
	.emptied = te_channel_emptied,
	.supply = te_no_supply,
	.hunt = hunt_lease,
	.confirm = te_confirm_receive,
	.reserve = reserve_lease,
	.apply = apply_lease,
	.release = release_lease,
};

/* The caller holds the channel's latch, and goes on to free_loan() without it. */
static void end_loan(struct te_loan *loan, bool settled)
{
	struct te_object *channel = loan->channel;
	struct te_queue *queue = te_queue_of(channel);

	spin_lock(&channel->lock);
	list_del(&loan->in_queue);
	WRITE_ONCE(queue->nr_loans, queue->nr_loans - 1);
	spin_unlock(&channel->lock);

	spin_lock(&loan->holder->lock);
	list_del(&loan->in_holder);
	spin_unlock(&loan->holder->lock);

	if (settled) {
		te_queue_forget(channel, loan->message);
	} else {
		te_queue_put_back(channel, loan->message);
		loan->message = NULL;
	}
}

static void free_loan(struct te_loan *loan)
{
	struct te_holder *holder = loan->holder;
	struct te_object *channel = loan->channel;

	if (loan->message)
		te_queue_shrunk(channel);
	else
		te_port_channel_changed(channel);
	te_value_release(loan->message);
	te_free(loan->account, loan, sizeof(*loan));
	te_object_put(channel);
	te_port_put_holder(holder);
}

/* Whether one of the changes before @settle has settled its holder's message @number. */
static bool is_settled(const struct te_change *settle, u32 nr_earlier,
		       u64 number)
{
	for (const struct te_change *c = settle - nr_earlier; c < settle; c++) {
		if (c->step->ops == &te_settle_ops && c->version == number &&
		    c->step->object == settle->step->object)
			return true;
	}
	return false;
}

static bool wants_oldest(const struct te_point *step)
{
	return step->arg != TE_ANY_SLOT;
}

/* The number of the first message that @settle could end the loan of, of those held; or 0. */
static u64 find_held(const struct te_change *settle, u32 nr_earlier)
{
	const struct te_point *step = settle->step;
	const struct list_head *head = &settle->holder->loans, *at = head;
	u64 hash = te_value_hash(settle->operand), found = 0;

	spin_lock(&settle->holder->lock);
	while (!found &&
	       (at = wants_oldest(step) ? at->prev : at->next) != head) {
		const struct te_loan *loan =
			container_of(at, struct te_loan, in_holder);

		if (loan->channel == step->object &&
		    (step->op != TE_OP_SETTLE ||
		     te_value_hash(loan->message) == hash) &&
		    !is_settled(settle, nr_earlier, number_of(loan->message)))
			found = number_of(loan->message);
	}
	spin_unlock(&settle->holder->lock);
	return found;
}

/* The same among those that the transaction has leased. */
static u64 find_leased(const struct te_change *settle, u32 nr_earlier)
{
	const struct te_point *step = settle->step;

	for (u32 i = 0; step->op == TE_OP_GIVE && i < nr_earlier; i++) {
		const struct te_change *c =
			settle - (wants_oldest(step) ? nr_earlier - i : i + 1);

		if (c->step->op != TE_OP_LEASE || c->holder != settle->holder ||
		    c->step->object != step->object)
			continue;
		if (!is_settled(settle, nr_earlier, number_of(c->operand)))
			return number_of(c->operand);
		te_port_relax();
	}
	return 0;
}

static bool attempt_settle(struct te_change *settle, u32 nr_earlier)
{
	u64 held = find_held(settle, nr_earlier), leased = 0;

	if (!held || !wants_oldest(settle->step))
		leased = find_leased(settle, nr_earlier);
	settle->version = leased ? leased : held;
	settle->number = leased != 0;
	return settle->version;
}

/* The loan cannot end while the caller holds the latch. */
static struct te_loan *loan_of(const struct te_change *settle)
{
	const struct list_head *head = &settle->holder->loans, *at = head;
	struct te_loan *loan;

	te_port_assert_locked(&settle->step->object->latch);
	spin_lock(&settle->holder->lock);
	do {
		at = wants_oldest(settle->step) ? at->prev : at->next;
		loan = at == head ? NULL :
				    container_of(at, struct te_loan, in_holder);
	} while (loan && (loan->channel != settle->step->object ||
			  number_of(loan->message) != settle->version));
	spin_unlock(&settle->holder->lock);
	return loan;
}

static int confirm_settle(struct te_change *settle,
			  const struct te_change *changes __always_unused,
			  u32 nr_changes __always_unused)
{
	return settle->number || loan_of(settle) ? 0 : -EAGAIN;
}

static void apply_settle(struct te_change *settle)
{
	settle->item = loan_of(settle);
	end_loan(settle->item, true);
}

static void release_settle(struct te_change *settle, bool applied)
{
	if (applied)
		free_loan(settle->item);
}

static int check_settle(struct te_point *settle)
{
	return !settle->arg || settle->arg == TE_ANY_SLOT ? 0 : -ERANGE;
}

/* Settling what the process does not hold, and could not lease on the way, is a mistake. */
static int review_settle(const struct te_point *step)
{
	const struct te_graph *graph = step->graph;
	const struct te_change settle = { .step = step,
					  .holder = graph->sync->holder,
					  .operand = step->literal };

	if (graph->question || step->source ||
	    (step->op == TE_OP_GIVE && (te_graph_has(graph, TE_OP_LEASE) ||
					te_graph_has(graph, TE_OP_CALL))))
		return 0;
	return find_held(&settle, 0) ? 0 : -ENOLCK;
}

/* For TE_OP_GIVE and TE_OP_SETTLE. */
const struct te_step_ops te_settle_ops = {
	.rights = TE_RIGHT_RECV,
	.traits = TE_UNPARTNERED | TE_UNBLOCKED,
	.role = TE_WATCHERS,
	.check = check_settle,
	.review = review_settle,
	.attempt = attempt_settle,
	.confirm = confirm_settle,
	.apply = apply_settle,
	.release = release_settle,
};

/* The holder's newest loan if that is on @channel, or on any if this is NULL. */
static struct te_loan *newest_loan(struct te_holder *holder,
				   const struct te_object *channel)
{
	struct te_loan *loan;

	lockdep_assert_held(&holder->lock);
	if (list_empty(&holder->loans))
		return NULL;
	loan = list_first_entry(&holder->loans, struct te_loan, in_holder);
	return !channel || loan->channel == channel ? loan : NULL;
}

/* The holder is dead. Several threads may be at this, and none returns before it is done. */
void te_holder_end_loans(struct te_holder *holder, bool succeeded,
			 struct te_agenda *agenda)
{
	for (;;) {
		struct te_object *channel;
		struct te_loan *loan;

		spin_lock(&holder->lock);
		loan = newest_loan(holder, NULL);
		channel = loan ? te_object_get(loan->channel) : NULL;
		spin_unlock(&holder->lock);
		if (!channel)
			return;

		te_port_lock(&channel->latch);
		spin_lock(&holder->lock);
		loan = newest_loan(holder, channel);
		spin_unlock(&holder->lock);
		if (loan)
			end_loan(loan, succeeded);
		te_port_unlock(&channel->latch);

		if (loan)
			free_loan(loan);
		te_agenda_add_object(agenda, channel);
		te_object_put(channel);
		te_port_relax();
	}
}
