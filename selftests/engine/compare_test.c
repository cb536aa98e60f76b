// SPDX-License-Identifier: GPL-2.0
/* TE_OP_COMPARE against the C library. */
#include <ctype.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>

#include "oracle/program.h"
#include "stage.h"

static int compare_bytes(u32 relation, bool binary, const void *a, size_t a_len,
			 const void *b, size_t b_len)
{
	struct te_value x = { .data = (u8 *)a, .len = a_len };
	struct te_value y = { .data = (u8 *)b, .len = b_len };

	return te_compare(relation, binary, &x, &y);
}

static int compare(u32 relation, const char *a, const char *b)
{
	return compare_bytes(relation, false, a, strlen(a), b, strlen(b));
}

static void scribble(char *text, u64 *dice, const char *alphabet, int most)
{
	for (int len = roll(dice, most + 1); len; len--)
		*text++ = alphabet[roll(dice, strlen(alphabet))];
	*text = '\0';
}

/* POSIX leaves open a final backslash, and glibc fails a range that has no end. */
static bool is_portable(const char *pattern)
{
	size_t len = strlen(pattern);

	return !len || !strchr("\\-", pattern[len - 1]);
}

TEST(glob_agrees_with_fnmatch)
{
	char pattern[16], text[16];
	long matches = 0;
	u64 dice = 1;

	for (int i = 0; i < 1000000; i++) {
		bool expected;

		scribble(pattern, &dice, "ab\xe9***??[[]]!^-\\", 7);
		scribble(text, &dice, "aaabb\xe9[]!^-\\*", 4);
		if (!is_portable(pattern))
			continue;
		expected = fnmatch(pattern, text, 0) == 0;
		if (compare(TE_CMP_GLOB, text, pattern) != expected)
			FAIL("'%s' against '%s' should give %d", text, pattern,
			     expected);
		matches += expected;
	}
	EXPECT_GT(matches, 10000);
}

TEST(glob_with_many_stars_ends)
{
	static char text[100000], pattern[TE_GLOB_MAX + 2];

	memset(text, 'a', sizeof(text) - 1);
	for (int i = 0; i < TE_GLOB_MAX; i++)
		pattern[i] = "*a"[i % 2];
	EXPECT_EQ(1, compare(TE_CMP_GLOB, text, pattern));
	pattern[TE_GLOB_MAX - 1] = 'b';
	EXPECT_EQ(0, compare(TE_CMP_GLOB, text, pattern));
	pattern[TE_GLOB_MAX] = '*';
	EXPECT_EQ(-ENAMETOOLONG, compare(TE_CMP_GLOB, text, pattern));
}

static bool parse(const char *text, long long *number)
{
	char *end;

	errno = 0;
	*number = strtoll(text, &end, 10);
	if (errno || end == text)
		return false;
	while (isspace(*end))
		end++;
	return !*end;
}

static bool holds(u32 relation, long long a, long long b)
{
	const bool truth[] = { a == b, a != b, a<b, a <= b, a> b, a >= b };

	return truth[relation - TE_CMP_EQ];
}

static void check_integers(const char *a, const char *b)
{
	long long x, y;
	bool numbers = parse(a, &x) && parse(b, &y);

	for (u32 relation = TE_CMP_EQ; relation <= TE_CMP_GE; relation++) {
		if (compare(relation, a, b) !=
		    (numbers && holds(relation, x, y)))
			FAIL("relation %u of '%s' and '%s'", relation, a, b);
	}
}

TEST(integers_agree_with_strtoll)
{
	static const char *const edges[] = {
		"",
		"-",
		"0",
		"-0",
		"+1",
		" 1\n",
		"1 1",
		"0x1",
		"9223372036854775807",
		"9223372036854775808",
		"-9223372036854775808",
		"-9223372036854775809",
		"18446744073709551617",
		"92233720368547758070",
		"000000000000000000000000001",
	};
	char a[32], b[32];
	u64 dice = 1;

	for (size_t i = 0; i < ARRAY_SIZE(edges); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(edges); j++)
			check_integers(edges[i], edges[j]);
	}
	for (int i = 0; i < 100000; i++) {
		scribble(a, &dice, i % 2 ? "0123456789" : "00119-+ \t\n\rx/:",
			 i % 2 ? 21 : 4);
		scribble(b, &dice, "0019-", 3);
		check_integers(a, b);
	}
}

TEST(binary_integers_are_signed_and_of_eight_bytes)
{
	const long long numbers[] = { LLONG_MIN, -1, 0, 255, 256, LLONG_MAX };

	for (u32 relation = TE_CMP_EQ; relation <= TE_CMP_GE; relation++) {
		for (size_t i = 0;
		     i < ARRAY_SIZE(numbers) * ARRAY_SIZE(numbers); i++) {
			const long long *a = &numbers[i / ARRAY_SIZE(numbers)];
			const long long *b = &numbers[i % ARRAY_SIZE(numbers)];

			EXPECT_EQ(holds(relation, *a, *b),
				  compare_bytes(relation, true, a, 8, b, 8));
			EXPECT_EQ(0, compare_bytes(relation, true, a, 4, b, 8));
		}
	}
}
