// SPDX-License-Identifier: GPL-2.0
/* Values: their memory, and the two counts that keep it. */
#include "engine/base/value.h"

/* Longer bytes lie apart, so that a mere reference pins little memory. */
#define INLINE_MAX 192

/* Allocators have a size of 96. With these two, an envelope costs at most 128 bytes. */
#define ENVELOPED_SIZE (sizeof(struct te_value) + sizeof(struct te_envelope))
#define ENVELOPED_INLINE_MAX (128 - ENVELOPED_SIZE)

/* Posts leave this share of a quota free, so that their user can still receive them. */
#define HEADROOM_SHARE 16

static inline bool is_inline(const struct te_value *value)
{
	return value->len <=
	       (value->enveloped ? ENVELOPED_INLINE_MAX : INLINE_MAX);
}

/* Where short bytes lie. */
static inline size_t data_offset(const struct te_value *value)
{
	if (value->enveloped)
		return ENVELOPED_SIZE;
	return sizeof(*value) + value->nr_fds * sizeof(struct te_descriptor);
}

static inline size_t header_size(const struct te_value *value)
{
	return data_offset(value) + (is_inline(value) ? value->len : 0);
}

static inline size_t small_footprint(size_t size)
{
	return size > 64 && size <= 96 ? 96 : te_footprint(size);
}

static inline size_t footprint(const struct te_value *value)
{
	return small_footprint(header_size(value)) +
	       value->nr_fds * TE_FILE_COST +
	       (is_inline(value) ? 0 : small_footprint(value->len));
}

size_t te_value_footprint(const struct te_value *value)
{
	return value ? footprint(value) : 0;
}

/* A value with the account and the sizes of @shape. */
static __always_inline struct te_value *allocate(const struct te_value *shape)
{
	struct te_value *value;

	if (te_charge(shape->account, footprint(shape)))
		return ERR_PTR(-EDQUOT);
	value = te_port_alloc(header_size(shape));
	if (!value)
		goto uncharge;
	*value = *shape;
	value->data = is_inline(shape) ? (u8 *)value + data_offset(shape) :
					 te_port_alloc(shape->len);
	if (!value->data)
		goto free;

	refcount_set(&value->holds, 1);
	refcount_set(&value->refs, 1);
	for (u32 i = 0; i < shape->nr_fds; i++)
		value->fds[i] = (struct te_descriptor){};
	return value;

free:
	te_port_free(value, header_size(shape));
uncharge:
	te_uncharge(shape->account, footprint(shape));
	return ERR_PTR(-ENOMEM);
}

/* The caller fills in the bytes and the descriptors. */
struct te_value *te_value_new(struct te_account *account, u32 len, u32 nr_fds)
{
	return allocate(&(struct te_value){
		.account = account, .len = len, .nr_fds = nr_fds });
}

/* A value with an envelope. The caller fills in the bytes. */
struct te_value *te_message_new(struct te_account *account, u32 len,
				const struct te_identity *sender)
{
	const struct te_value shape = { .account = account,
					.len = len,
					.enveloped = true };
	unsigned long quota = te_limit(user_quota);
	struct te_envelope *envelope;
	struct te_value *message;

	if (atomic_long_read(&account->bytes) + footprint(&shape) >
	    quota - quota / HEADROOM_SHARE)
		return ERR_PTR(-EDQUOT);
	message = allocate(&shape);
	if (IS_ERR(message))
		return message;
	envelope = te_envelope_of(message);
	*envelope = (struct te_envelope){ .sender = *sender };
	INIT_LIST_HEAD(&envelope->link);
	te_port_get_identity(sender);
	return message;
}

struct te_value *te_value_get(struct te_value *value)
{
	if (value)
		refcount_inc(&value->refs);
	return value;
}

void te_value_put(struct te_value *value)
{
	if (value && refcount_dec_and_test(&value->refs))
		te_port_free(value, header_size(value));
}

/* Turn a reference into a hold, unless the contents are gone. */
bool te_value_try_hold(struct te_value *value)
{
	return !value || refcount_inc_not_zero(&value->holds);
}

/* The last hold is gone. */
void te_value_clear(struct te_value *value)
{
	for (u32 i = 0; i < value->nr_fds; i++) {
		if (value->fds[i].lender)
			te_value_put(value->fds[i].lender);
		else if (value->fds[i].file)
			te_port_close_file(value->fds[i].file, value->account);
	}
	if (value->enveloped)
		te_port_put_identity(&te_envelope_of(value)->sender);
	if (!is_inline(value))
		te_port_free(value->data, value->len);
	te_uncharge(value->account, footprint(value));
	te_value_put(value);
}

u64 te_value_hash(struct te_value *value)
{
	u64 hash;

	if (!te_value_len(value))
		return 0;
	hash = atomic64_read(&value->hash);
	if (!hash) {
		hash = te_port_hash(value->data, value->len);
		atomic64_set(&value->hash, (s64)hash);
	}
	return hash;
}

/* Everything that @entry refers to is held by someone, on behalf of the caller. */
void te_entry_hold(struct te_entry *entry)
{
	struct te_value *value = entry->value;

	if (entry->has_sender)
		te_port_get_identity(&entry->sender);
	if (!value)
		return;
	refcount_inc(&value->holds);
	for (u32 i = 0; i < value->nr_fds; i++) {
		if (value->fds[i].lender)
			refcount_inc(&value->fds[i].lender->holds);
	}
}
