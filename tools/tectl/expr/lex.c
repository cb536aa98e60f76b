// SPDX-License-Identifier: MIT
#include <ctype.h>
#include <search.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

#include "base/text.h"
#include "lex.h"

#define END (-1)

struct block {
	struct block *next;
	max_align_t data[];
};

/* A word being read: @text is the literal run that no part holds yet. */
struct word {
	struct part **tail;
	char *text;
};

void refuse(struct lexer *lex, int status, struct span span, const char *format,
	    ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(lex->expr->error, sizeof(lex->expr->error), format, args);
	va_end(args);
	lex->expr->error_span = span;
	lex->status = status;
	longjmp(lex->bail, 1);
}

void *lex_alloc(struct lexer *lex, size_t size)
{
	struct block *block = calloc(1, sizeof(*block) + size);

	if (!block)
		refuse(lex, EX_OSERR, NOWHERE, "out of memory");
	block->next = lex->expr->blocks;
	lex->expr->blocks = block;
	return block->data;
}

static void keep(void *name)
{
	(void)name;
}

void expr_free(struct expr *expr)
{
	tdestroy(expr->name_tree, keep);
	for (struct block *block = expr->blocks, *next; block; block = next) {
		next = block->next;
		free(block);
	}
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(((const struct name *)a)->text,
		      ((const struct name *)b)->text);
}

struct name *lex_name(struct lexer *lex, struct bytes text, struct span span)
{
	struct name *name = lex_alloc(lex, sizeof(*name) + text.len + 1);
	struct expr *expr = lex->expr;
	struct name **found;

	name->text = memcpy(name + 1, text.data, text.len);
	found = tsearch(name, &expr->name_tree, compare_names);
	if (!found)
		refuse(lex, EX_OSERR, NOWHERE, "out of memory");
	if (*found != name)
		return *found;
	if (expr->nr_names == EXPR_MAX_NAMES)
		refuse(lex, EX_DATAERR, span,
		       "the expression is over the limit of %d names",
		       EXPR_MAX_NAMES);
	name->index = expr->nr_names++;
	expr->names[name->index] = name;
	return name;
}

static struct bytes rest(const struct lexer *lex)
{
	struct bytes source = lex->expr->source;

	return (struct bytes){ source.data + lex->at, source.len - lex->at };
}

static int peek(const struct lexer *lex, size_t ahead)
{
	struct bytes text = rest(lex);

	return ahead < text.len ? (unsigned char)text.data[ahead] : END;
}

static bool looking_at(const struct lexer *lex, const char *s)
{
	struct bytes text = rest(lex);

	return text.len >= strlen(s) && !memcmp(text.data, s, strlen(s));
}

static struct span here(const struct lexer *lex, size_t len)
{
	return (struct span){ lex->at, len };
}

static struct part *add_part(struct lexer *lex, struct word *word)
{
	struct part *part = lex_alloc(lex, sizeof(*part));

	*word->tail = part;
	word->tail = &part->next;
	return part;
}

static void end_literal(struct lexer *lex, struct word *word)
{
	if (lex->pool == word->text)
		return;
	add_part(lex, word)->text =
		(struct bytes){ word->text, lex->pool - word->text };
	*lex->pool++ = 0;
	word->text = lex->pool;
}

/*
 * An argument is bytes. A file was saved in some encoding, and in any but UTF-8
 * its paths and messages would silently differ from those that others type.
 */
static void copy_character(struct lexer *lex)
{
	struct bytes text = rest(lex);
	size_t size = 1;
	uint32_t code;

	if (lex->expr->file)
		size = utf8_decode(text.data, text.len, &code);
	if (!size)
		refuse(lex, EX_USAGE, here(lex, 1),
		       "this is not UTF-8; save the file as UTF-8, or pass the bytes with --arg");
	lex->pool = mempcpy(lex->pool, text.data, size);
	lex->at += size;
}

static void read_variable(struct lexer *lex, struct word *word)
{
	int after = peek(lex, 1);
	bool braces = after == '{';
	struct span span = here(lex, 1 + braces);
	struct bytes name;

	if (after == END || after == '"' || isspace(after)) {
		copy_character(lex);
		return;
	}
	lex->at += span.len;
	name = rest(lex);
	name.len = name_length(name);
	if (!name.len)
		refuse(lex, EX_USAGE, span,
		       "expected a name after '$'; a dollar sign is \"\\$\", and --arg passes a value in");
	lex->at += name.len;
	if (braces && peek(lex, 0) != '}')
		refuse(lex, EX_USAGE, here(lex, 0), "expected '}'");
	lex->at += braces;

	end_literal(lex, word);
	span.len = lex->at - span.at;
	add_part(lex, word)->name = lex_name(lex, name, span);
}

/* Any other backslash stays, as a pattern may need it. */
static bool read_escape(struct lexer *lex)
{
	static const char from[] = "\"\\$nt", to[] = "\"\\$\n\t";
	const char *found = strchr(from, peek(lex, 1));

	if (!found)
		return false;
	*lex->pool++ = to[found - from];
	lex->at += 2;
	return true;
}

static void read_string(struct lexer *lex, struct word *word)
{
	struct span start = here(lex, 1);
	int quote = peek(lex, 0), c;

	for (lex->at++; (c = peek(lex, 0)) != quote;) {
		if (c == END)
			refuse(lex, EX_USAGE, start,
			       "expected a closing %c for this quote", quote);
		if (quote == '"' && c == '$')
			read_variable(lex, word);
		else if (quote != '"' || c != '\\' || !read_escape(lex))
			copy_character(lex);
	}
	lex->at++;
}

/* What word processors and web pages make of quotes and spaces. */
static void refuse_typography(struct lexer *lex)
{
	if (looking_at(lex, "\u00a0"))
		refuse(lex, EX_USAGE, here(lex, 2),
		       "this is a no-break space; use a plain one, or quote it");
	if (lex->at == lex->word.span.at &&
	    (looking_at(lex, "\u2018") || looking_at(lex, "\u201c")))
		refuse(lex, EX_USAGE, here(lex, 3),
		       "this is a typographic quote; use a plain one, or quote it");
}

static void read_word(struct lexer *lex)
{
	struct word word = { &lex->word.parts, lex->pool };
	bool plain = true;
	int c;

	while ((c = peek(lex, 0)) != END && !isspace(c) && c != '(' &&
	       c != ')') {
		refuse_typography(lex);
		if (c == '"' || c == '\'')
			read_string(lex, &word);
		else if (c == '$')
			read_variable(lex, &word);
		else
			copy_character(lex);
		plain &= c != '"' && c != '\'' && c != '$';
	}
	if (plain)
		lex->plain = word.text;
	end_literal(lex, &word);
}

static void skip_blanks(struct lexer *lex)
{
	bool comment = false;

	for (int c; (c = peek(lex, 0)) != END; lex->at++) {
		if (c == '#' && lex->expr->file)
			comment = true;
		else if (c == '\n')
			comment = false;
		else if (!comment && !isspace(c))
			return;
	}
}

void lex_next(struct lexer *lex)
{
	size_t previous_end = lex->at;
	int c;

	skip_blanks(lex);
	c = peek(lex, 0);
	lex->plain = NULL;
	lex->word = (struct value){ .span.at = lex->at };
	if (c == END) {
		/* What is missing belongs after the last word, not the last comment. */
		lex->kind = TOKEN_END;
		lex->word.span.at = previous_end;
		return;
	}
	if (c == '(' || c == ')') {
		lex->kind = c == '(' ? TOKEN_OPEN : TOKEN_CLOSE;
		lex->at++;
	} else {
		lex->kind = TOKEN_WORD;
		read_word(lex);
	}
	lex->word.span.len = lex->at - lex->word.span.at;
}

void lex_start(struct lexer *lex)
{
	struct bytes source = lex->expr->source;

	if (source.len > EXPR_MAX_SIZE)
		refuse(lex, EX_DATAERR, NOWHERE,
		       "the expression is over the limit of 1 MiB (%d bytes)",
		       EXPR_MAX_SIZE);
	if (looking_at(lex, "\xff\xfe") || looking_at(lex, "\xfe\xff") ||
	    memchr(source.data, 0, source.len))
		refuse(lex, EX_USAGE, NOWHERE,
		       "the text is UTF-16, UTF-32 or binary; save it as UTF-8");

	/* At worst, every byte is a literal run with a NUL of its own. */
	lex->pool = lex_alloc(lex, 2 * source.len);
	lex_next(lex);
}
