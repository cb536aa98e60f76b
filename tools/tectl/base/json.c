// SPDX-License-Identifier: MIT
#include <inttypes.h>
#include <string.h>

#include "json.h"
#include "number.h"
#include "text.h"

static void put_quoted(FILE *out, const char *s, size_t len)
{
	fputc('"', out);
	for (size_t at = 0, size; at < len; at += size ?: 1) {
		uint32_t code;

		size = utf8_decode(s + at, len - at, &code);
		if (!size)
			fputs("\\ufffd", out);
		else if (code == '"' || code == '\\')
			fprintf(out, "\\%c", code);
		else if (short_escape(code))
			fputs(short_escape(code), out);
		else if (steers(code))
			fprintf(out, "\\u%04x", code);
		else
			fwrite(s + at, 1, size, out);
	}
	fputc('"', out);
}

static void put_line_break(struct json *json)
{
	if (json->break_line)
		fputc('\n', json->out);
	json->break_line = false;
}

/* Writes all that precedes a value, and returns the stream for the value itself. */
static FILE *begin_value(struct json *json, const char *key)
{
	if (json->filled)
		fputc(',', json->out);
	json->filled = true;
	put_line_break(json);
	if (key) {
		put_quoted(json->out, key, strlen(key));
		fputc(':', json->out);
	}
	return json->out;
}

static void open_bracket(struct json *json, const char *key, char bracket)
{
	fputc(bracket, begin_value(json, key));
	json->filled = false;
}

/* What ends is itself a value of what encloses it, so no stack is needed. */
static void close_bracket(struct json *json, char bracket)
{
	put_line_break(json);
	fputc(bracket, json->out);
	json->filled = true;
}

void json_begin_object(struct json *json, const char *key)
{
	open_bracket(json, key, '{');
}

void json_end_object(struct json *json)
{
	close_bracket(json, '}');
}

void json_begin_array(struct json *json, const char *key)
{
	open_bracket(json, key, '[');
}

void json_end_array(struct json *json)
{
	close_bracket(json, ']');
}

void json_null(struct json *json, const char *key)
{
	fputs("null", begin_value(json, key));
}

void json_bool(struct json *json, const char *key, bool value)
{
	fputs(value ? "true" : "false", begin_value(json, key));
}

void json_int(struct json *json, const char *key, int64_t value)
{
	fprintf(begin_value(json, key), "%" PRId64, value);
}

void json_uint(struct json *json, const char *key, uint64_t value)
{
	fprintf(begin_value(json, key), "%" PRIu64, value);
}

void json_seconds(struct json *json, const char *key, uint64_t ns)
{
	uint64_t second = NSEC_PER_SEC;

	fprintf(begin_value(json, key), "%" PRIu64 ".%09" PRIu64, ns / second,
		ns % second);
}

void json_text(struct json *json, const char *key, const char *text, size_t len)
{
	put_quoted(begin_value(json, key), text, len);
}

void json_string(struct json *json, const char *key, const char *string)
{
	if (string)
		json_text(json, key, string, strlen(string));
	else
		json_null(json, key);
}

void json_base64(struct json *json, const char *key, const void *data,
		 size_t len)
{
	static const char digits[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
	FILE *out = begin_value(json, key);
	const unsigned char *bytes = data;

	fputc('"', out);
	for (size_t at = 0; at < len; at += 3) {
		uint32_t group = 0;

		for (size_t i = 0; i < 3; i++)
			group = group << 8 | (at + i < len ? bytes[at + i] : 0);
		for (size_t i = 0; i < 4; i++)
			fputc(at + i <= len ?
				      digits[group >> (18 - 6 * i) & 63] :
				      '=',
			      out);
	}
	fputc('"', out);
}

void json_new_line(struct json *json)
{
	json->break_line = true;
}
