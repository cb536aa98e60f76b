/* SPDX-License-Identifier: MIT */
/* Between the lexer and the parser. */
#ifndef TECTL_LEX_H
#define TECTL_LEX_H

#include <setjmp.h>

#include "expr.h"

enum token_kind {
	TOKEN_END,
	TOKEN_OPEN,
	TOKEN_CLOSE,
	TOKEN_WORD,
};

/**
 * struct lexer - the source, one token at a time
 * @expr: holds the source, and owns all that is allocated
 * @kind: the current token
 * @word: its place, and the parts of a TOKEN_WORD
 * @plain: its text, if it is a word without quotes or variables
 * @at: where the next token is looked for
 * @pool: room for the literal text of the words to come
 * @status: the result of a refusal
 * @bail: where a refusal goes; nothing needs undoing on the way
 */
struct lexer {
	struct expr *expr;
	enum token_kind kind;
	struct value word;
	const char *plain;
	size_t at;
	char *pool;
	int status;
	jmp_buf bail;
};

#define NOWHERE ((struct span){ .at = SIZE_MAX })

/* For "%.*s": enough of the source at @span to recognise it. */
#define QUOTE(lex, span)                          \
	(int)((span).len < 40 ? (span).len : 40), \
		(lex)->expr->source.data + (span).at

void lex_start(struct lexer *lex);
void lex_next(struct lexer *lex);

/* Zeroed memory that lasts until expr_free(). */
void *lex_alloc(struct lexer *lex, size_t size);

/* The variable with this spelling, made if it is new. */
struct name *lex_name(struct lexer *lex, struct bytes text, struct span span);

__attribute__((format(printf, 4, 5), noreturn)) void
refuse(struct lexer *lex, int status, struct span span, const char *format,
       ...);

/* The length of the name that @text starts with; 0 if there is none. */
size_t name_length(struct bytes text);

#endif /* TECTL_LEX_H */
