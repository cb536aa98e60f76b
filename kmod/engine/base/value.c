// SPDX-License-Identifier: GPL-2.0
/* Values: their memory, and the two counts that keep it. */
#include "engine/base/value.h"

/* Longer bytes lie apart, so that a mere reference pins little memory. */
#define INLINE_MAX 192

static size_t header_size(u32 len, u32 nr_fds)
{
	return sizeof(struct te_value) + nr_fds * sizeof(struct te_descriptor) +
	       (len <= INLINE_MAX ? len : 0);
}

static inline size_t footprint(u32 len, u32 nr_fds)
{
	return te_footprint(header_size(len, nr_fds)) + nr_fds * TE_FILE_COST +
	       (len > INLINE_MAX ? te_footprint(len) : 0);
}

size_t te_value_footprint(const struct te_value *value)
{
	return value ? footprint(value->len, value->nr_fds) : 0;
}

/* The caller fills in the bytes and the descriptors. */
struct te_value *te_value_new(struct te_account *account, u32 len, u32 nr_fds)
{
	struct te_value *value;

	if (te_charge(account, footprint(len, nr_fds)))
		return ERR_PTR(-EDQUOT);
	value = te_port_alloc(header_size(len, nr_fds));
	if (!value)
		goto uncharge;
	value->data = len > INLINE_MAX ? te_port_alloc(len) :
					 (u8 *)&value->fds[nr_fds];
	if (!value->data)
		goto free;

	refcount_set(&value->holds, 1);
	refcount_set(&value->refs, 1);
	atomic64_set(&value->hash, 0);
	value->account = account;
	value->len = len;
	value->nr_fds = nr_fds;
	for (u32 i = 0; i < nr_fds; i++)
		value->fds[i] = (struct te_descriptor){};
	return value;

free:
	te_port_free(value, header_size(len, nr_fds));
uncharge:
	te_uncharge(account, footprint(len, nr_fds));
	return ERR_PTR(-ENOMEM);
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
		te_port_free(value, header_size(value->len, value->nr_fds));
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
	if (value->len > INLINE_MAX)
		te_port_free(value->data, value->len);
	te_uncharge(value->account, footprint(value->len, value->nr_fds));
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
