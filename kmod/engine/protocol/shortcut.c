// SPDX-License-Identifier: GPL-2.0
/* One-step events that need no search. See struct te_shortcut. */
#include "engine/base/agenda.h"
#include "engine/protocol/shortcut.h"

/* A step with this graph belongs to no sync, so it is younger than all of them. */
static struct te_graph unpublished;

/* The partner that a search would try first must be the one, and as plain as this step. */
static bool find_partner(struct te_shortcut *shortcut)
{
	struct te_cursor cursor = { .since = te_port_roughly_now() };
	const struct te_point *offer;
	u8 before;

	if (!READ_ONCE(te_partners_of(&shortcut->step)->count))
		return false;
	shortcut->partner = te_index_next(&shortcut->step, &cursor, &before);
	if (!shortcut->partner || cursor.skipped)
		return false;
	offer = shortcut->partner->graph->points;
	return te_needs_partner(offer) && !(offer->flags & TE_NODE_SENDER) &&
	       !offer->source && !te_value_nr_fds(offer->literal);
}

static bool find_receiver(struct te_shortcut *shortcut,
			  const struct te_operand *message)
{
	struct te_value *value;

	if (!find_partner(shortcut))
		return false;
	value = te_value_new(shortcut->account, message->len, 0);
	if (IS_ERR(value))
		return false;
	shortcut->step.literal = value;
	return !te_port_copy(value->data, message->data, message->len);
}

static bool find_sender(struct te_shortcut *shortcut)
{
	const struct te_value *message;

	if (!find_partner(shortcut))
		return false;
	message = shortcut->partner->graph->points->literal;
	shortcut->data = te_value_data(message);
	shortcut->len = te_value_len(message);
	return shortcut->len <=
	       min_t(u32, TE_SHORTCUT_MAX, te_limit(max_message));
}

static inline bool find_slot(struct te_shortcut *shortcut)
{
	const struct te_point *take = &shortcut->step;
	struct te_claim claim = {};

	if (take->arg != !(take->flags & TE_NODE_SHARED) ||
	    !te_pool_pick(take, &claim, &shortcut->slot))
		return false;
	shortcut->data = &shortcut->slot;
	shortcut->len = take->arg * sizeof(shortcut->slot);
	shortcut->aux = claim.ending;
	shortcut->version = claim.version;
	return true;
}

static inline void prepare(struct te_shortcut *shortcut,
			   const struct te_node *node,
			   struct te_account *account, struct te_holder *holder)
{
	struct te_point *step = &shortcut->step;

	shortcut->data = "";
	shortcut->len = 0;
	shortcut->aux = 0;
	shortcut->account = account;
	shortcut->holder = holder;
	shortcut->partner = NULL;
	step->op = node->op;
	step->flags = node->flags;
	step->arg = node->arg;
	step->literal = NULL;
	step->graph = &unpublished;
}

/**
 * te_shortcut_find() - see whether a step can commit now, and what it would yield
 * @shortcut: to be released afterwards, whatever the result
 * @node: the event, to which te_shortcut_applies()
 * @file: that of the node's descriptor, held until the release
 * @account: who pays
 * @holder: the calling process
 *
 * Return: whether to go on to te_shortcut_commit().
 */
bool te_shortcut_find(struct te_shortcut *shortcut, const struct te_node *node,
		      struct file *file, struct te_account *account,
		      struct te_holder *holder)
{
	struct te_point *step = &shortcut->step;
	u32 rights = 0;
	struct te_object *object = te_port_file_object(file, &rights);

	prepare(shortcut, node, account, holder);
	if (te_check_shape(node) || te_check_object(step, object, rights))
		return false;

	switch (step->op) {
	case TE_OP_SEND:
		return find_receiver(shortcut, &node->operand);
	case TE_OP_RECV:
		return find_sender(shortcut);
	case TE_OP_TAKE:
		return find_slot(shortcut);
	default:
		return step->arg <= TE_ANY_SLOT;
	}
}

static bool commit_rendezvous(struct te_shortcut *shortcut,
			      struct te_agenda *agenda)
{
	struct te_sync *partner = shortcut->partner;
	bool valid;

	te_port_lock(&partner->latch);
	valid = te_sync_is_waiting(partner) && !te_port_dying(partner);
	if (valid) {
		partner->result.last.value = shortcut->step.literal;
		shortcut->step.literal = NULL;
		te_sync_end(partner, TE_COMMITTED);
	}
	te_port_unlock(&partner->latch);
	if (valid) {
		te_sync_withdraw(partner, agenda);
		te_sync_retire(partner, agenda);
	}
	return valid;
}

static bool commit_claim(struct te_shortcut *shortcut, struct te_agenda *agenda)
{
	const struct te_point *step = &shortcut->step;
	struct te_pool *pool = te_pool_of(step->object);
	struct te_lease *lease = NULL;
	bool valid;

	if (step->op == TE_OP_TAKE) {
		lease = te_lease_new(shortcut->account, step->arg);
		if (IS_ERR(lease))
			return false;
		if (step->arg)
			lease->slots[0] = shortcut->slot;
	}

	te_port_lock(&pool->latch);
	if (step->op == TE_OP_GIVE) {
		lease = te_lease_end(pool, shortcut->holder, step->arg,
				     TE_ENDED_GIVEN);
		valid = lease;
	} else {
		valid = pool->version == shortcut->version;
		if (valid) {
			te_lease_begin(lease, pool, shortcut->holder);
			lease = NULL;
		}
	}
	te_port_unlock(&pool->latch);

	if (lease)
		te_lease_free(lease);
	if (valid && te_pool_has_waiters(pool))
		te_agenda_add_pool(agenda, pool);
	return valid;
}

/* Claim, validate and publish, as any commit does. */
bool te_shortcut_commit(struct te_shortcut *shortcut)
{
	struct te_agenda agenda;
	bool valid;

	te_agenda_init(&agenda);
	valid = shortcut->partner ? commit_rendezvous(shortcut, &agenda) :
				    commit_claim(shortcut, &agenda);
	te_agenda_run(&agenda);
	return valid;
}

/* Find and commit a take or a give on @pool, for a host that cannot fail to report it. */
bool te_shortcut_on_pool(struct te_shortcut *shortcut,
			 const struct te_node *node, struct te_pool *pool,
			 struct te_account *account, struct te_holder *holder)
{
	prepare(shortcut, node, account, holder);
	shortcut->step.object = &pool->object;
	return (node->op == TE_OP_TAKE ? find_slot(shortcut) :
					 node->arg <= TE_ANY_SLOT) &&
	       te_shortcut_commit(shortcut);
}
