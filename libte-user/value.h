/* SPDX-License-Identifier: MIT */
/* What a value's private fields mean, and values made from reports. */
#ifndef LIBTE_VALUE_H
#define LIBTE_VALUE_H

#include "te.h"
#include "thread.h"

/**
 * enum form - te_value.form
 * @FORM_PLAIN: it points at somebody else's bytes and descriptors
 * @FORM_BORROWED: the same, and events do too
 * @FORM_NUMBER: its bytes are hidden.number, as text
 * @FORM_SOURCE: it stands for the TE_SOURCE_* in hidden.number
 * @FORM_LENT: te_keep_fd() may take its descriptors
 * @FORM_OWNED: it owns its descriptors, and a reference to hidden.block
 * @FORM_INVALID: whoever uses it fails with the errno in hidden.number
 */
enum form {
	FORM_PLAIN,
	FORM_BORROWED,
	FORM_NUMBER,
	FORM_SOURCE,
	FORM_LENT,
	FORM_OWNED,
	FORM_INVALID,
};

#define NUMBER_SIZE sizeof("-9223372036854775808")

/* Checks @value, and gives a number its bytes, in @digits. Returns 0 or -errno. */
int te_value_spell(te_value *value, char digits[NUMBER_SIZE]);

void te_value_close_fds(const te_value *value);

/* A value that points into @item. */
te_value te_item_value(const struct te_item *item);

/* A result that owns @item, which lies in @block. This cannot fail. */
void te_item_result(const struct te_item *item, struct block *block,
		    te_value *result);

/* The result of a pool's ioctl that returned @taken. @block is NULL, or 8 bytes for the slot. */
void te_slot_result(unsigned int taken, struct block *block, te_value *result);

static inline const struct te_item *first_item(const struct te_report *report)
{
	return (const struct te_item *)(report + 1);
}

static inline const struct te_item *next_item(const struct te_item *item)
{
	return (const void *)((const char *)item + item->size);
}

#endif /* LIBTE_VALUE_H */
