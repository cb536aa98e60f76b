// SPDX-License-Identifier: GPL-2.0
/*
 * Beyond not crashing: an error is safe to show on a terminal, and what parses
 * means the same when it is written out and parsed again.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

#include "base/text.h"
#include "unparse.h"

static const struct given given[] = { { "n", "3" }, { "odd", "a) \"b\"\n$c" } };

static void check_error(const struct expr *expr)
{
	char *text;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	assert(out && expr->error[0]);
	expr_print_error(out, expr);
	fclose(out);
	assert(utf8_valid(text, len));
	for (size_t i = 0; i < len; i++)
		assert((unsigned char)text[i] >= ' ' || text[i] == '\n');
	free(text);
}

static void check_round_trip(const struct expr *expr)
{
	char *first = unparse(expr->root), *second;
	struct expr again = { .source = { first, strlen(first) } };
	int status = expr_parse(&again, given, 2);

	/* The added parentheses and quotes may take it over a limit. */
	assert(!status || status == EX_DATAERR);
	if (!status) {
		second = unparse(again.root);
		assert(!strcmp(first, second));
		free(second);
	}
	expr_free(&again);
	free(first);
}

static void check(const char *text, size_t len, const char *file)
{
	struct expr expr = { .source = { text, len }, .file = file };

	if (expr_parse(&expr, given, 2))
		check_error(&expr);
	else
		check_round_trip(&expr);
	expr_free(&expr);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *copy = malloc(size ?: 1);

	assert(copy);
	memcpy(copy, data, size);
	check(copy, size, NULL);
	check(copy, expr_clean_file(copy, size), "file");
	free(copy);
	return 0;
}
