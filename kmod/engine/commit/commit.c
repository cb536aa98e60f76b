// SPDX-License-Identifier: GPL-2.0
/*
 * The commit: reserve all that can fail, claim every member and object, validate, and
 * only then publish. No member has to run for it, and nothing in it waits for one.
 */
#include "engine/commit/commit.h"

#define FEW_LATCHES 8

#define for_each_change(transaction, change)                         \
	for (u32 nth = 0; nth < (transaction)->nr_changes &&         \
			  ((change) = &(transaction)->changes[nth]); \
	     nth++)

static void release(struct te_change *changes, u32 count, bool applied)
{
	for (u32 i = 0; i < count; i++)
		changes[i].step->ops->release(&changes[i], applied);
}

static int reserve(struct te_transaction *transaction)
{
	for (u32 i = 0; i < transaction->nr_changes; i++) {
		struct te_change *change = &transaction->changes[i];
		const struct te_step_ops *ops = change->step->ops;
		int err = ops->reserve ? ops->reserve(change) : 0;

		if (err) {
			release(transaction->changes, i, false);
			transaction->culprit = change;
			return err;
		}
	}
	return 0;
}

/* Shell's sort. Nearly every list has two or three, for which sort() is mostly calls. */
static inline void sort_by_address(struct te_latch **latches, u32 count)
{
	for (u32 gap = count; gap > 1;) {
		gap = gap / 3 + 1;
		for (u32 i = gap, at; i < count; i++) {
			struct te_latch *latch = latches[i];

			for (at = i; at >= gap && latches[at - gap] > latch;
			     at -= gap)
				latches[at] = latches[at - gap];
			latches[at] = latch;
		}
	}
}

/* Take the latches of the members and objects, and return how many are in @latches. */
static u32 claim(const struct te_transaction *transaction,
		 struct te_latch **latches)
{
	u32 count = 0, distinct = 0;
	struct te_member *member;
	struct te_change *change;

	te_for_each_member(transaction, member)
		latches[count++] = &member->sync->latch;
	for_each_change(transaction, change)
		latches[count++] = &change->step->object->latch;
	sort_by_address(latches, count);

	for (u32 i = 0; i < count; i++) {
		if (distinct && latches[i] == latches[distinct - 1])
			continue;
		te_port_lock(latches[i]);
		latches[distinct++] = latches[i];
	}
	return distinct;
}

static bool validate(const struct te_transaction *transaction)
{
	struct te_member *member;
	struct te_change *change;

	te_for_each_member(transaction, member) {
		if (te_member_is_stale(member))
			return false;
	}
	for_each_change(transaction, change) {
		u64 version = atomic64_read(&change->step->object->version);
		const struct te_step_ops *ops = change->step->ops;

		if (ops->confirm ? ops->confirm(change, transaction->changes,
						transaction->nr_changes) :
				   change->version != version)
			return false;
	}
	return true;
}

static void publish(const struct te_transaction *transaction)
{
	struct te_member *member;
	struct te_change *change;

	for_each_change(transaction, change) {
		change->step->ops->apply(change);
		te_object_changed(change->step->object);
	}
	te_for_each_member(transaction, member) {
		struct te_result *result = &member->sync->result;

		*result = member->result;
		member->result.marks = NULL;
		for (u32 i = 0; i < result->nr_marks; i++)
			te_entry_hold(&result->marks[i]);
		te_entry_hold(&result->last);
	}
	te_port_note_commit(transaction);
	te_for_each_member(transaction, member)
		te_sync_end(member->sync, TE_COMMITTED);
}

static int claim_and_publish(const struct te_transaction *transaction)
{
	u32 room = transaction->nr_members + transaction->nr_changes, count;
	struct te_latch *few[FEW_LATCHES] __uninitialized, **latches = few;
	size_t size = room * sizeof(struct te_latch *);
	bool valid;

	if (room > FEW_LATCHES) {
		latches = te_alloc(transaction->account, size);
		if (IS_ERR(latches))
			return (int)PTR_ERR(latches);
	}
	count = claim(transaction, latches);
	valid = validate(transaction);
	if (valid)
		publish(transaction);
	while (count)
		te_port_unlock(latches[--count]);
	if (latches != few)
		te_free(transaction->account, latches, size);
	return valid ? 0 : -EAGAIN;
}

static void tell_everyone(const struct te_transaction *transaction,
			  struct te_agenda *agenda)
{
	struct te_member *member;
	struct te_change *change;

	/* A member that is woken may be back at once, and should find the others gone. */
	te_for_each_member(transaction, member)
		te_sync_withdraw(member->sync, agenda);
	/* In a crowd, other CPUs are woken first: this one is busy until the end anyway. */
	te_for_each_member(transaction, member) {
		member->near = transaction->nr_members > 2 &&
			       te_port_is_near(member->sync);
		if (!member->near)
			te_sync_retire(member->sync, agenda);
	}
	te_for_each_member(transaction, member) {
		if (member->near)
			te_sync_retire(member->sync, agenda);
	}
	for_each_change(transaction, change)
		te_agenda_add_object(agenda, change->step->object);
}

/**
 * te_commit() - make a transaction happen, all of it or none
 * @transaction: what has been found
 * @agenda: gets the waiters for whom the commit may have made room
 *
 * Return: 0; -EAGAIN if a member or an object has changed since it was looked at; or
 * the error of an allocation.
 */
int te_commit(struct te_transaction *transaction, struct te_agenda *agenda)
{
	int err = reserve(transaction);

	if (err)
		return err;
	err = claim_and_publish(transaction);
	if (!err)
		tell_everyone(transaction, agenda);
	release(transaction->changes, transaction->nr_changes, !err);
	return err;
}
