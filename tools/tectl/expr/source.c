// SPDX-License-Identifier: MIT
/* The text of an expression: as editors save it, and as errors show it. */
#include <string.h>
#include <sys/param.h>

#include "base/text.h"
#include "expr.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* How much of a long line is shown on either side of the place. */
#define CONTEXT 60

size_t expr_clean_file(char *text, size_t len)
{
	size_t from = 0, to = 0;

	while (len - from >= 3 && !memcmp(text + from, BYTE_ORDER_MARK, 3))
		from += 3;
	for (; from < len; from++) {
		if (text[from] != '\r')
			text[to++] = text[from];
		else if (from + 1 == len || text[from + 1] != '\n')
			text[to++] = '\n';
	}
	return to;
}

static bool inside_character(char byte)
{
	return (byte & 0xc0) == 0x80;
}

/* A tab is shown as one space, which keeps the caret in its column. */
static size_t put_source(FILE *out, const char *from, const char *to)
{
	size_t width = 0;
	const char *tab;

	for (; (tab = memchr(from, '\t', to - from)); from = tab + 1) {
		width += put_escaped(out, from, tab - from);
		width += put_escaped(out, " ", 1);
	}
	return width + put_escaped(out, from, to - from);
}

static void print_excerpt(FILE *out, const char *line, const char *place,
			  size_t len, const char *line_end)
{
	const char *from = place - MIN(place - line, CONTEXT);
	const char *to = place + MIN(line_end - place, CONTEXT);
	bool colour = use_colour(out);
	size_t indent, marked;

	while (from > line && from < place && inside_character(*from))
		from++;
	while (to < line_end && to > place && inside_character(*to))
		to--;
	len = MIN(len, (size_t)(to - place));

	indent = fprintf(out, "  %s", from > line ? "..." : "");
	indent += put_source(out, from, place);
	marked = put_source(out, place, place + len);
	put_source(out, place + len, to);
	fprintf(out, "%s\n%*s%s^", to < line_end ? "..." : "", (int)indent, "",
		colour ? "\033[1;31m" : "");
	for (; marked > 1; marked--)
		fputc('~', out);
	fputs(colour ? "\033[0m\n" : "\n", out);
}

void expr_print_error(FILE *out, const struct expr *expr)
{
	const char *line = expr->source.data, *place = NULL, *line_end;
	const char *end = line + expr->source.len;
	size_t number = 1, column = 1;

	if (expr->error_span.at <= expr->source.len)
		place = line + expr->error_span.at;
	for (const char *c = line; place && c < place; c++) {
		column += !inside_character(*c);
		if (*c == '\n') {
			line = c + 1;
			number++;
			column = 1;
		}
	}

	fputs("tectl: ", out);
	if (expr->file) {
		put_escaped(out, expr->file, strlen(expr->file));
		if (place)
			fprintf(out, ":%zu:%zu", number, column);
		fputs(": ", out);
	}
	put_escaped(out, expr->error, strlen(expr->error));
	fputc('\n', out);
	if (!place)
		return;
	line_end = memchr(place, '\n', end - place) ?: end;
	print_excerpt(out, line, place, expr->error_span.len, line_end);
}
