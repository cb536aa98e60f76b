// SPDX-License-Identifier: GPL-2.0
/* tectl's JSON writer, alone. */
#include <string.h>

#include "base/json.h"
#include "harness.h"

#define BAD "\\ufffd"

static char *output;
static size_t output_len;

static struct json begin(void)
{
	FILE *out = open_memstream(&output, &output_len);

	ASSERT_NE(NULL, out);
	return (struct json){ .out = out };
}

static void expect_output(struct json *json, const char *expected)
{
	ASSERT_OK(fclose(json->out));
	EXPECT_STREQ(expected, output);
	EXPECT_EQ(strlen(expected), output_len);
	free(output);
}

/* A copy with nothing after it lets the sanitizer see a read past the end. */
static void expect_text(const char *text, size_t len, const char *expected)
{
	char *copy = memcpy(malloc(len), text, len);
	struct json json = begin();

	json_text(&json, NULL, copy, len);
	free(copy);
	expect_output(&json, expected);
}

#define EXPECT_TEXT(text, expected) \
	expect_text(text, sizeof(text) - 1, "\"" expected "\"")

TEST(commas_stand_between_values_at_every_level)
{
	struct json json = begin();

	json_begin_object(&json, NULL);
	json_begin_array(&json, "a");
	json_begin_array(&json, NULL);
	json_end_array(&json);
	json_begin_object(&json, NULL);
	json_end_object(&json);
	json_begin_object(&json, NULL);
	json_null(&json, "b");
	json_begin_array(&json, "c");
	json_bool(&json, NULL, true);
	json_bool(&json, NULL, false);
	json_end_array(&json);
	json_end_object(&json);
	json_int(&json, NULL, 1);
	json_end_array(&json);
	json_string(&json, "d", NULL);
	json_string(&json, "e", "");
	json_end_object(&json);
	expect_output(
		&json,
		"{\"a\":[[],{},{\"b\":null,\"c\":[true,false]},1],\"d\":null,\"e\":\"\"}");
}

TEST(nesting_has_no_limit)
{
	enum {
		DEPTH = 1000
	};
	char expected[4 * DEPTH + 2], *end = expected;
	struct json json = begin();

	for (int i = 0; i < DEPTH; i++) {
		json_begin_array(&json, NULL);
		end = stpcpy(end, "[");
	}
	json_int(&json, NULL, 0);
	end = stpcpy(end, "0");
	for (int i = 0; i < DEPTH; i++) {
		json_int(&json, NULL, 1);
		json_end_array(&json);
		end = stpcpy(end, ",1]");
	}
	expect_output(&json, expected);
}

TEST(a_new_line_follows_the_comma_and_precedes_the_key)
{
	struct json json = begin();

	json_begin_object(&json, NULL);
	json_new_line(&json);
	json_int(&json, "a", 1);
	json_int(&json, "b", 2);
	json_new_line(&json);
	json_int(&json, "c", 3);
	json_new_line(&json);
	json_end_object(&json);
	expect_output(&json, "{\n\"a\":1,\"b\":2,\n\"c\":3\n}");
}

TEST(numbers_keep_every_digit)
{
	struct json json = begin();

	json_begin_array(&json, NULL);
	json_int(&json, NULL, INT64_MIN);
	json_uint(&json, NULL, UINT64_MAX);
	json_seconds(&json, NULL, 1);
	json_seconds(&json, NULL, UINT64_MAX);
	json_end_array(&json);
	expect_output(
		&json,
		"[-9223372036854775808,18446744073709551615,0.000000001,18446744073.709551615]");
}

TEST(what_could_end_a_string_or_steer_a_terminal_is_escaped)
{
	EXPECT_TEXT("\"\\/", "\\\"\\\\/");
	EXPECT_TEXT("\n\r\t\b", "\\n\\r\\t\\u0008");
	EXPECT_TEXT("a\0b", "a\\u0000b");
	EXPECT_TEXT("\x1b[2J\x1f\x7f", "\\u001b[2J\\u001f\\u007f");
	EXPECT_TEXT("\xc2\x9b\xe2\x80\xa8", "\\u009b\\u2028");
	EXPECT_TEXT("\xef\xbb\xbf", "\\ufeff");
	EXPECT_TEXT("é€𝄞\xf4\x8f\xbf\xbf", "é€𝄞\xf4\x8f\xbf\xbf");
}

TEST(keys_are_escaped_too)
{
	struct json json = begin();

	json_begin_object(&json, NULL);
	json_null(&json, "\":\n\xff");
	json_end_object(&json);
	expect_output(&json, "{\"\\\":\\n" BAD "\":null}");
}

TEST(each_byte_that_is_not_utf8_is_replaced)
{
	EXPECT_TEXT("\x80\xff", BAD BAD);
	/* Cut short by the end, and by a quote that must still be escaped. */
	EXPECT_TEXT("x\xe2\x82", "x" BAD BAD);
	EXPECT_TEXT("\xe2\"", BAD "\\\"");
	/* An overlong quote, a surrogate, and the first number past Unicode. */
	EXPECT_TEXT("\xc0\xa2", BAD BAD);
	EXPECT_TEXT("\xed\xa0\x80", BAD BAD BAD);
	EXPECT_TEXT("\xf4\x90\x80\x80", BAD BAD BAD BAD);
}

TEST(base64_is_padded)
{
	struct json json = begin();

	json_begin_array(&json, NULL);
	for (size_t len = 0; len <= 4; len++)
		json_base64(&json, NULL, "\xfb\xff\0a", len);
	json_end_array(&json);
	expect_output(&json, "[\"\",\"+w==\",\"+/8=\",\"+/8A\",\"+/8AYQ==\"]");
}
