// SPDX-License-Identifier: MIT
#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "lex.h"

static const struct {
	const char *wanted;
	long min;
	long max;
} numbers[] = {
	[STEP_MEET] = { "a number of parties, 1 or more", 1, INT_MAX },
	[STEP_TAKE] = { "a number of slots, 1 or more", 1, INT_MAX },
	[STEP_POST] = { "a number of messages, 1 or more", 1, INT_MAX },
	[STEP_AFTER] = { "a time such as 0.5, 200ms, 2s, 3m or 1h", 0, 0 },
	[STEP_EXITED] = { "a process id", 1, INT_MAX },
	[STEP_READABLE] = { "a descriptor number", 0, INT_MAX },
	[STEP_WRITABLE] = { "a descriptor number", 0, INT_MAX },
	[STEP_EXIT] = { "a status from 0 to 255", 0, 255 },
};

const char *step_number_wanted(enum step_kind kind)
{
	return numbers[kind].wanted;
}

bool step_number(enum step_kind kind, struct bytes text, int64_t *number)
{
	long value;

	if (kind == STEP_AFTER)
		return parse_duration(text.data, text.len, number);
	if (!parse_integer(text.data, text.len, numbers[kind].min,
			   numbers[kind].max, &value))
		return false;
	*number = value;
	return true;
}

size_t name_length(struct bytes text)
{
	size_t len = 0;

	for (; len < text.len; len++) {
		unsigned char c = text.data[len];

		if (c != '_' && !(len ? isalnum(c) : isalpha(c)))
			break;
	}
	return len;
}

bool is_name(const char *text)
{
	return *text &&
	       !text[name_length((struct bytes){ text, strlen(text) })];
}

bool value_is_fixed(const struct value *value)
{
	for (const struct part *part = value->parts; part; part = part->next)
		if (part->name && part->name->bound)
			return false;
	return true;
}

static struct bytes part_bytes(const struct part *part,
			       const struct bytes *values)
{
	return part->name ? values[part->name->index] : part->text;
}

/* Saturates just below SIZE_MAX, which a 32-bit sum could pass. */
size_t value_length(const struct value *value, const struct bytes *values)
{
	uint64_t len = 0;

	for (const struct part *part = value->parts; part; part = part->next)
		len += part_bytes(part, values).len;
	return len < SIZE_MAX ? len : SIZE_MAX - 1;
}

char *value_expand(const struct value *value, const struct bytes *values)
{
	char *text = malloc(value_length(value, values) + 1), *end = text;

	if (!text)
		return NULL;
	for (const struct part *part = value->parts; part; part = part->next) {
		struct bytes bytes = part_bytes(part, values);

		if (bytes.len)
			end = mempcpy(end, bytes.data, bytes.len);
	}
	*end = 0;
	return text;
}
