/* SPDX-License-Identifier: MIT */
/* The expressions of tectl sync, from text to a checked tree. No te is needed. */
#ifndef TECTL_EXPR_H
#define TECTL_EXPR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#define EXPR_MAX_SIZE (1 << 20)
#define EXPR_MAX_DEPTH 256
#define EXPR_MAX_NAMES 4096

struct bytes {
	const char *data;
	size_t len;
};

/**
 * struct name - a variable
 * @text: its spelling
 * @index: its place in struct expr's @names
 * @given: its value from --arg; no data if it has none
 * @bound: some step binds it, so its value depends on the path
 * @needed: a step other than print uses it, so it is needed before the commit
 */
struct name {
	const char *text;
	unsigned int index;
	struct bytes given;
	bool bound;
	bool needed;
};

/* A piece of a value: @name if that is set, and otherwise @text. */
struct part {
	struct name *name;
	struct bytes text;
	struct part *next;
};

/* A place in the source. */
struct span {
	size_t at;
	size_t len;
};

struct value {
	struct span span;
	struct part *parts;
};

enum step_kind {
	STEP_SEND,
	STEP_RECV,
	STEP_MEET,
	STEP_TAKE,
	STEP_IF,
	STEP_AFTER,
	STEP_EXITED,
	STEP_READABLE,
	STEP_WRITABLE,
	STEP_PRINT,
	STEP_EXIT,
	STEP_NEVER,
	STEP_POST,
	STEP_THEN,
	STEP_OR,
	STEP_ELSE,
};

enum relation {
	REL_SAME,
	REL_DIFFERENT,
	REL_GLOB,
	REL_EQ,
	REL_NE,
	REL_LT,
	REL_LE,
	REL_GT,
	REL_GE,
};

enum operand {
	ARG_PATH,
	ARG_NUMBER,
	/* What is sent, brought or printed, or the left side of "if". */
	ARG_VALUE,
	ARG_RIGHT,
	NR_ARGS,
};

/**
 * struct step - a node of the tree
 * @kind: what it does
 * @args: its operands; NULL for those that it lacks
 * @name: what follows "as"
 * @relation: for STEP_IF
 * @children: for STEP_THEN, STEP_OR and STEP_ELSE, two or more
 * @nr_children: their number
 * @next: its next sibling
 */
struct step {
	enum step_kind kind;
	struct value *args[NR_ARGS];
	struct name *name;
	enum relation relation;
	struct step *children;
	size_t nr_children;
	struct step *next;
};

/* What --arg said. */
struct given {
	const char *name;
	const char *value;
};

/**
 * struct expr - an expression
 * @source: in: its text, which must outlive it
 * @file: in: the name of its file, if it comes from one
 * @root: the tree
 * @names: its variables
 * @nr_names: their number
 * @kinds: a bit for each enum step_kind that occurs in it
 * @prints: it has a print, or a recv that binds nothing
 * @error: why it was refused
 * @error_span: and where; past the source if no place is to blame
 * @name_tree: private
 * @blocks: private
 */
struct expr {
	struct bytes source;
	const char *file;
	struct step *root;
	struct name *names[EXPR_MAX_NAMES];
	unsigned int nr_names;
	unsigned int kinds;
	bool prints;
	char error[256];
	struct span error_span;
	void *name_tree;
	void *blocks;
};

/* parse.c */

/* Returns 0, EX_USAGE, EX_DATAERR for a limit, or EX_OSERR. Free it in any case. */
int expr_parse(struct expr *expr, const struct given *given, size_t nr_given);
void expr_free(struct expr *expr);

/* source.c */

/* Drop a byte-order mark and make all line ends LF. Returns the new length. */
size_t expr_clean_file(char *text, size_t len);

/* Print the error, with the line and a caret under the place. */
void expr_print_error(FILE *out, const struct expr *expr);

/* value.c. @values holds the variables' values, by their index. */

bool is_name(const char *text);

/* Whether @value is the same on every path. */
bool value_is_fixed(const struct value *value);

size_t value_length(const struct value *value, const struct bytes *values);

/* The bytes, followed by a NUL, for the caller to free; NULL without memory. */
char *value_expand(const struct value *value, const struct bytes *values);

/* Read the ARG_NUMBER of a step of this kind. A duration gives nanoseconds. */
bool step_number(enum step_kind kind, struct bytes text, int64_t *number);

/* What step_number() takes, in words. */
const char *step_number_wanted(enum step_kind kind);

#endif /* TECTL_EXPR_H */
