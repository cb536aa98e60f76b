/* SPDX-License-Identifier: GPL-2.0 */
/* Messages, and what else a path can yield. */
#ifndef TE_ENGINE_VALUE_H
#define TE_ENGINE_VALUE_H

#include "engine/base/quota.h"

/**
 * struct te_descriptor - a file in a message
 * @file: the file
 * @lender: NULL if the message holds the reference. A continuation that forwards a
 *	file only borrows it from the value that brought it, so that a branch which
 *	never commits keeps no file open. @file is then good while @lender is held.
 */
struct te_descriptor {
	struct file *file;
	struct te_value *lender;
};

/**
 * struct te_value - immutable bytes and descriptors. NULL is the empty value.
 * @holds: references to the contents
 * @refs: references to this structure alone, and one for all of @holds
 * @account: who pays while it is held
 * @hash: of the bytes; 0 until it is needed
 * @data: the bytes
 * @len: their number
 * @nr_fds: the length of @fds
 * @enveloped: it is a message for a queue, with a struct te_envelope in place of @fds
 * @fds: the descriptors. Short @data follows them.
 */
struct te_value {
	refcount_t holds;
	refcount_t refs;
	struct te_account *account;
	atomic64_t hash;
	u8 *data;
	u32 len;
	u16 nr_fds;
	bool enveloped;
	struct te_descriptor fds[];
};

/**
 * struct te_envelope - what a message needs to wait in a queue, in the same allocation
 * @link: in the queue, or empty. This and the next two are under its channel's latch.
 * @seq: its place there; 0 until it is posted
 * @deliveries: how often it has come back from a lease
 * @sender: who posted it, with a reference while the message is held
 */
struct te_envelope {
	struct list_head link;
	u64 seq;
	u32 deliveries;
	struct te_identity sender;
};

static inline struct te_envelope *te_envelope_of(struct te_value *message)
{
	return (struct te_envelope *)(message + 1);
}

static inline struct te_value *te_message_in(struct te_envelope *envelope)
{
	return (struct te_value *)envelope - 1;
}

/**
 * struct te_yield - what a step yields, which becomes the current value of its path
 * @value: kept alive by a member's graph, or by the search
 * @sender: who sent it, if the step asked; kept alive by a member
 * @aux: see struct te_item
 */
struct te_yield {
	struct te_value *value;
	const struct te_identity *sender;
	u32 aux;
};

/**
 * struct te_entry - a value on its way to the owner of a sync
 * @cookie: see struct te_item
 * @value: the value, held together with its lenders
 * @aux: see struct te_item
 * @has_sender: @sender is set, and holds a reference
 * @sender: who sent it
 */
struct te_entry {
	u64 cookie;
	struct te_value *value;
	u32 aux;
	bool has_sender;
	struct te_identity sender;
};

static inline u32 te_value_len(const struct te_value *value)
{
	return value ? value->len : 0;
}

static inline u32 te_value_nr_fds(const struct te_value *value)
{
	return value ? value->nr_fds : 0;
}

static inline const u8 *te_value_data(const struct te_value *value)
{
	return value ? value->data : (const u8 *)"";
}

static inline bool te_value_is_held(const struct te_value *value)
{
	return refcount_read(&value->holds);
}

struct te_value *te_value_new(struct te_account *account, u32 len, u32 nr_fds);
struct te_value *te_message_new(struct te_account *account, u32 len,
				const struct te_identity *sender);
size_t te_value_footprint(const struct te_value *value);
bool te_value_try_hold(struct te_value *value);
void te_value_clear(struct te_value *value);
struct te_value *te_value_get(struct te_value *value);
void te_value_put(struct te_value *value);
u64 te_value_hash(struct te_value *value);

static inline void te_value_release(struct te_value *value)
{
	if (value && refcount_dec_and_test(&value->holds))
		te_value_clear(value);
}

/* The entry holds nothing until te_entry_hold(). */
static inline struct te_entry te_entry_of(u64 cookie,
					  const struct te_yield *yield)
{
	struct te_entry entry = { .cookie = cookie,
				  .value = yield->value,
				  .aux = yield->aux };

	if (yield->sender) {
		entry.has_sender = true;
		entry.sender = *yield->sender;
	}
	return entry;
}

void te_entry_hold(struct te_entry *entry);

static inline void te_entry_release(struct te_entry *entry)
{
	if (entry->has_sender)
		te_port_put_identity(&entry->sender);
	for (u32 i = 0; i < te_value_nr_fds(entry->value); i++)
		te_value_release(entry->value->fds[i].lender);
	te_value_release(entry->value);
}

#endif /* TE_ENGINE_VALUE_H */
