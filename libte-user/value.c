// SPDX-License-Identifier: MIT
/* Values, and results that own their bytes and descriptors. */

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "fd.h"
#include "value.h"

/* A result up to this size is copied, so that it pins no large buffer. */
#define MAX_COPIED 4096

static const uint64_t no_bytes;

te_value te_bytes(const void *data, size_t len)
{
	return (te_value){ .data = data, .len = len, .uid = -1, .gid = -1 };
}

te_value te_nothing(void)
{
	return te_bytes(&no_bytes, 0);
}

static te_value special(enum form form, int64_t number)
{
	te_value value = te_nothing();

	value.form = form;
	value.hidden.number = number;
	return value;
}

te_value te_str(const char *text)
{
	return text ? te_bytes(text, strlen(text)) :
		      special(FORM_INVALID, -EINVAL);
}

te_value te_int(int64_t number)
{
	return special(FORM_NUMBER, number);
}

te_value te_borrow(const void *data, size_t len)
{
	te_value value = te_bytes(data, len);

	value.form = FORM_BORROWED;
	return value;
}

te_value te_with_fds(te_value value, const int *fds, unsigned int nr_fds)
{
	if (value.form == FORM_SOURCE)
		return special(FORM_INVALID, -EINVAL);
	if (value.form == FORM_OWNED || value.form == FORM_LENT)
		value.form = FORM_PLAIN;
	value.fds = fds;
	value.nr_fds = nr_fds;
	return value;
}

te_value te_current(void)
{
	return special(FORM_SOURCE, TE_SOURCE_CURRENT);
}

te_value te_var(unsigned int var)
{
	return var > TE_VAR_MAX ? special(FORM_INVALID, -ERANGE) :
				  special(FORM_SOURCE, TE_SOURCE_VAR(var));
}

te_value te_meet_share(te_value all, unsigned int count, unsigned int rank)
{
	const char *offsets = all.data;
	uint32_t start = 0, end;
	size_t table;

	if (rank >= count || count > all.len / sizeof(end))
		return te_nothing();
	table = count * sizeof(end);
	if (rank)
		memcpy(&start, offsets + (rank - 1) * sizeof(end), sizeof(end));
	memcpy(&end, offsets + rank * sizeof(end), sizeof(end));
	if (start > end || end > all.len - table)
		return te_nothing();
	return te_bytes(offsets + table + start, end - start);
}

int te_value_spell(te_value *value, char digits[NUMBER_SIZE])
{
	int64_t number = value->hidden.number;

	if (value->form == FORM_INVALID)
		return number;
	if (value->form == FORM_NUMBER) {
		uint64_t rest = number < 0 ? -(uint64_t)number :
					     (uint64_t)number;
		char *start = digits + NUMBER_SIZE;

		do
			*--start = '0' + rest % 10;
		while (rest /= 10);
		if (number < 0)
			*--start = '-';
		value->data = start;
		value->len = digits + NUMBER_SIZE - start;
	}
	if ((value->len && !value->data) || (value->nr_fds && !value->fds))
		return -EINVAL;
	if (value->len > INT32_MAX)
		return -EMSGSIZE;
	return value->nr_fds > UINT16_MAX ? -ETOOMANYREFS : 0;
}

/* isspace() depends on the locale, and the kernel's comparisons do not. */
static bool is_space(char c)
{
	return c == ' ' || (c >= '\t' && c <= '\r');
}

int te_to_int(te_value value, int64_t *number)
{
	const char *at = value.data, *end;
	bool overflow = false;
	int64_t sum = 0;
	int sign = 1;

	if (value.form == FORM_NUMBER) {
		*number = value.hidden.number;
		return 0;
	}
	if (!at)
		return -EINVAL;
	end = at + value.len;
	while (at < end && is_space(*at))
		at++;
	while (at < end && is_space(end[-1]))
		end--;
	if (at < end && (*at == '-' || *at == '+'))
		sign = *at++ == '-' ? -1 : 1;
	if (at == end)
		return -EINVAL;
	for (; at < end; at++) {
		if (*at < '0' || *at > '9')
			return -EINVAL;
		overflow |= __builtin_mul_overflow(sum, 10, &sum);
		overflow |=
			__builtin_add_overflow(sum, sign * (*at - '0'), &sum);
	}
	if (overflow)
		return -ERANGE;
	*number = sum;
	return 0;
}

/* Moves @value's bytes, and the numbers of its descriptors, to a block of its own. */
static inline int rehouse(te_value *value)
{
	size_t fds_at = TE_ITEM_FDS(value->len) - sizeof(struct te_item);
	size_t fds_size = value->nr_fds * sizeof(int);
	struct block *block = te_block_new(fds_at + fds_size);

	if (!block)
		return -ENOMEM;
	if (value->len)
		memcpy(block->bytes, value->data, value->len);
	block->bytes[value->len] = '\0';
	value->data = block->bytes;
	if (fds_size)
		value->fds =
			memcpy(block->bytes + fds_at, value->fds, fds_size);
	value->form = FORM_OWNED;
	value->hidden.block = block;
	return 0;
}

static int duplicate_fds(te_value *value)
{
	int *fds = (int *)value->fds;

	for (unsigned int i = 0; i < value->nr_fds; i++) {
		/* One that was taken out or dropped stays missing. */
		if (fds[i] == -1)
			continue;
		fds[i] = fcntl(fds[i], F_DUPFD_CLOEXEC, 0);
		if (fds[i] < 0) {
			value->nr_fds = i;
			return -errno;
		}
	}
	return 0;
}

int te_value_set(te_value *result, te_value value)
{
	char digits[NUMBER_SIZE];
	int err;

	if (value.form == FORM_SOURCE)
		return -EINVAL;
	err = te_value_spell(&value, digits) ?: rehouse(&value);
	if (err)
		return err;
	err = duplicate_fds(&value);
	if (err) {
		te_value_free(&value);
		return err;
	}
	te_value_free(result);
	*result = value;
	return 0;
}

int te_keep_fd(te_value value, unsigned int index)
{
	int *fds = (int *)value.fds;
	int fd;

	if ((value.form != FORM_OWNED && value.form != FORM_LENT) ||
	    index >= value.nr_fds || fds[index] < 0)
		return -EBADF;
	fd = fds[index];
	fds[index] = -1;
	return fd;
}

void te_value_close_fds(const te_value *value)
{
	for (unsigned int i = 0; i < value->nr_fds; i++)
		if (value->fds[i] >= 0)
			te_close(value->fds[i]);
}

void te_value_free(te_value *result)
{
	if (!result)
		return;
	if (result->form == FORM_OWNED) {
		te_value_close_fds(result);
		te_block_put(result->hidden.block);
	}
	*result = te_nothing();
}

te_value te_item_value(const struct te_item *item)
{
	te_value value = te_bytes(item + 1, item->len);

	value.aux = item->aux;
	if (item->nr_fds) {
		value.fds = (const void *)((const char *)item +
					   TE_ITEM_FDS(item->len));
		value.nr_fds = item->nr_fds;
	}
	if (item->flags & TE_ITEM_SENDER) {
		value.pid = item->pid;
		value.uid = item->uid;
		value.gid = item->gid;
	}
	return value;
}

void te_item_result(const struct te_item *item, struct block *block,
		    te_value *result)
{
	*result = te_item_value(item);
	if (!item->len && !item->nr_fds) {
		result->data = &no_bytes;
		return;
	}
	if (item->len <= MAX_COPIED && block->size >= MIN_REPORT_SIZE &&
	    !rehouse(result))
		return;
	ref_get(&block->refs);
	result->form = FORM_OWNED;
	result->hidden.block = block;
}

void te_slot_result(unsigned int taken, struct block *block, te_value *result)
{
	const uint32_t slot[2] = { taken >> TE_TAKEN_SHIFT };

	*result = te_nothing();
	result->aux = taken & ((1U << TE_TAKEN_SHIFT) - 1);
	if (!block)
		return;
	result->data = memcpy(block->bytes, slot, sizeof(slot));
	result->len = sizeof(*slot);
	result->form = FORM_OWNED;
	result->hidden.block = block;
}
