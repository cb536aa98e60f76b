// SPDX-License-Identifier: GPL-2.0
/* The relations of TE_OP_COMPARE. */
#include "engine/event/event.h"

struct span {
	const u8 *at;
	const u8 *end;
};

static struct span span_of(const struct te_value *value)
{
	const u8 *data = te_value_data(value);

	return (struct span){ data, data + te_value_len(value) };
}

static bool is_space(u8 c)
{
	return c == ' ' || (c >= '\t' && c <= '\r');
}

static bool parse_integer(struct span text, bool binary, s64 *result)
{
	u64 magnitude = 0, limit;
	bool negative = false;

	if (binary) {
		if (text.end - text.at != sizeof(*result))
			return false;
		memcpy(result, text.at, sizeof(*result));
		return true;
	}

	while (text.at < text.end && is_space(*text.at))
		text.at++;
	while (text.at < text.end && is_space(text.end[-1]))
		text.end--;
	if (text.at < text.end && (*text.at == '-' || *text.at == '+'))
		negative = *text.at++ == '-';
	if (text.at == text.end)
		return false;

	limit = (1ULL << 63) - !negative;
	for (; text.at < text.end; text.at++) {
		if (*text.at < '0' || *text.at > '9' ||
		    magnitude > (1ULL << 63) / 10)
			return false;
		magnitude = magnitude * 10 + (*text.at - '0');
		if (magnitude > limit)
			return false;
	}
	*result = (s64)(negative ? -magnitude : magnitude);
	return true;
}

static u8 next_literal(struct span *pattern)
{
	if (*pattern->at == '\\' && pattern->at + 1 < pattern->end)
		pattern->at++;
	return *pattern->at++;
}

/* Match @c against a class whose '[' has been read. Negative if it has no ']'. */
static int match_class(struct span *pattern, u8 c)
{
	bool inverted = pattern->at < pattern->end &&
			(*pattern->at == '!' || *pattern->at == '^');
	const u8 *first = pattern->at += inverted;
	bool found = false;

	while (pattern->at < pattern->end) {
		u8 low, high;

		if (*pattern->at == ']' && pattern->at != first) {
			pattern->at++;
			return found != inverted;
		}
		low = next_literal(pattern);
		high = low;
		if (pattern->end - pattern->at >= 2 && pattern->at[0] == '-' &&
		    pattern->at[1] != ']') {
			pattern->at++;
			high = next_literal(pattern);
		}
		found |= c >= low && c <= high;
	}
	return -1;
}

/*
 * Match @c against the next element of @pattern, which is not a star. A '[' with
 * no ']' stands for itself, as does each one after it: *@plain remembers that.
 */
static bool match_one(struct span *pattern, u8 c, const u8 **plain)
{
	if (*pattern->at == '?') {
		pattern->at++;
		return true;
	}
	if (*pattern->at == '[' && pattern->at < *plain) {
		struct span class = { pattern->at + 1, pattern->end };
		int found = match_class(&class, c);

		if (found >= 0) {
			*pattern = class;
			return found;
		}
		*plain = pattern->at;
	}
	return next_literal(pattern) == c;
}

/* Only the last star is ever retried, so this takes at most text times pattern. */
static bool match_glob(struct span text, struct span pattern)
{
	const u8 *star = NULL, *retry = NULL, *plain = pattern.end;

	while (text.at < text.end) {
		if (pattern.at < pattern.end && *pattern.at == '*') {
			star = ++pattern.at;
			retry = text.at;
			if (star == pattern.end)
				return true;
		} else if (pattern.at < pattern.end &&
			   match_one(&pattern, *text.at, &plain)) {
			text.at++;
		} else if (star) {
			pattern.at = star;
			text.at = ++retry;
			if ((text.end - retry) % 1024 == 0)
				te_port_relax();
		} else {
			return false;
		}
	}
	while (pattern.at < pattern.end && *pattern.at == '*')
		pattern.at++;
	return pattern.at == pattern.end;
}

/* Whether @a stands in @relation to @b, or -ENAMETOOLONG. */
int te_compare(u32 relation, bool binary, const struct te_value *a,
	       const struct te_value *b)
{
	u32 len = te_value_len(b);
	s64 x, y;

	if (relation == TE_CMP_SAME || relation == TE_CMP_DIFFERENT) {
		bool same = te_value_len(a) == len &&
			    memcmp(te_value_data(a), te_value_data(b), len) ==
				    0;

		return same == (relation == TE_CMP_SAME);
	}
	if (relation == TE_CMP_GLOB)
		return len > TE_GLOB_MAX ? -ENAMETOOLONG :
					   match_glob(span_of(a), span_of(b));
	if (!parse_integer(span_of(a), binary, &x) ||
	    !parse_integer(span_of(b), binary, &y))
		return false;

	switch (relation) {
	case TE_CMP_EQ:
		return x == y;
	case TE_CMP_NE:
		return x != y;
	case TE_CMP_LT:
		return x < y;
	case TE_CMP_LE:
		return x <= y;
	case TE_CMP_GT:
		return x > y;
	default:
		return x >= y;
	}
}
