/* SPDX-License-Identifier: MIT */
/* Writing JSON, a value at a time. The commas and the escapes are seen to here. */
#ifndef TECTL_JSON_H
#define TECTL_JSON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* A writer holds one document. Set @out, and leave the rest zero. */
struct json {
	FILE *out;
	/* The innermost object or array has a value already. */
	bool filled;
	bool break_line;
};

/*
 * Each function that takes a @key adds one value: under that key in an object,
 * or with a NULL key in an array and at the top.
 */
void json_begin_object(struct json *json, const char *key);
void json_end_object(struct json *json);
void json_begin_array(struct json *json, const char *key);
void json_end_array(struct json *json);

void json_null(struct json *json, const char *key);
void json_bool(struct json *json, const char *key, bool value);
void json_int(struct json *json, const char *key, int64_t value);
void json_uint(struct json *json, const char *key, uint64_t value);

/* A number of seconds with nine decimals, so that no nanosecond is lost. */
void json_seconds(struct json *json, const char *key, uint64_t ns);

/* Each byte that is not UTF-8 becomes U+FFFD. The result is safe on a terminal. */
void json_text(struct json *json, const char *key, const char *text,
	       size_t len);

/* The same up to a NUL, or null if there is no @string. */
void json_string(struct json *json, const char *key, const char *string);

void json_base64(struct json *json, const char *key, const void *data,
		 size_t len);

/* Put the next value, or the next closing bracket, on a line of its own. */
void json_new_line(struct json *json);

#endif /* TECTL_JSON_H */
