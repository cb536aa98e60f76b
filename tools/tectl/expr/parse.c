// SPDX-License-Identifier: MIT
/*
 * Recursive descent. Only parentheses recurse, so EXPR_MAX_DEPTH bounds the
 * stack of the parser and of whatever walks its tree.
 */
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

#include "base/text.h"
#include "lex.h"

/* No number is this long, so a longer value need not be expanded. */
#define NUMBER_MAX 4096

static const char *const step_words[] = {
	[STEP_SEND] = "send",
	[STEP_RECV] = "recv",
	[STEP_MEET] = "meet",
	[STEP_TAKE] = "take",
	[STEP_IF] = "if",
	[STEP_AFTER] = "after",
	[STEP_EXITED] = "exited",
	[STEP_READABLE] = "readable",
	[STEP_WRITABLE] = "writable",
	[STEP_PRINT] = "print",
	[STEP_EXIT] = "exit",
	[STEP_NEVER] = "never",
	[STEP_POST] = "post",
	NULL,
};

static const char *const joining_words[] = { "then", "or", "else",
					     "as",   "of", NULL };

static const char *const relation_words[] = {
	[REL_SAME] = "=", [REL_DIFFERENT] = "!=",
	[REL_GLOB] = "~", [REL_EQ] = "-eq",
	[REL_NE] = "-ne", [REL_LT] = "-lt",
	[REL_LE] = "-le", [REL_GT] = "-gt",
	[REL_GE] = "-ge", NULL,
};

/* A bit for each name that is bound on every path to some point. */
struct scope {
	uint64_t bits[EXPR_MAX_NAMES / 64];
};

struct parser {
	struct lexer lex;
	struct scope scope;
	unsigned int depth;
};

static void scope_add(struct scope *scope, const struct name *name)
{
	scope->bits[name->index / 64] |= 1ULL << name->index % 64;
}

static bool scope_has(const struct scope *scope, const struct name *name)
{
	return scope->bits[name->index / 64] >> name->index % 64 & 1;
}

static void scope_intersect(struct scope *scope, const struct scope *other)
{
	for (size_t i = 0; i < EXPR_MAX_NAMES / 64; i++)
		scope->bits[i] &= other->bits[i];
}

static bool at_word(const struct lexer *lex, const char *word)
{
	return lex->plain && !strcmp(lex->plain, word);
}

static bool accept(struct lexer *lex, const char *word)
{
	if (!at_word(lex, word))
		return false;
	lex_next(lex);
	return true;
}

static int find_word(const struct lexer *lex, const char *const *words)
{
	for (int i = 0; words[i]; i++)
		if (at_word(lex, words[i]))
			return i;
	return -1;
}

/* The words of later releases are keywords only where a step begins, as scripts have them as text. */
static bool at_value(const struct lexer *lex)
{
	int kind = find_word(lex, step_words);

	return lex->kind == TOKEN_WORD && (kind < 0 || kind > STEP_NEVER) &&
	       find_word(lex, joining_words) < 0;
}

/* @words, if any, are those of which the token may be a misspelling. */
static __attribute__((noreturn)) void
expected(struct lexer *lex, const char *what, const char *const *words)
{
	struct guess guess = { .word = lex->plain };
	struct span span = lex->word.span;

	if (lex->kind == TOKEN_END)
		refuse(lex, EX_USAGE, span,
		       "expected %s, but the expression ends", what);
	for (; words && *words && at_value(lex) && lex->plain; words++)
		guess_offer(&guess, *words);
	if (guess.best)
		refuse(lex, EX_USAGE, span,
		       "expected %s, not '%.*s'; did you mean '%s'?", what,
		       QUOTE(lex, span), guess.best);
	refuse(lex, EX_USAGE, span, "expected %s, not '%.*s'", what,
	       QUOTE(lex, span));
}

static void use_name(struct parser *parser, const struct name *name)
{
	struct lexer *lex = &parser->lex;

	if (!name->bound && !name->given.data)
		refuse(lex, EX_USAGE, lex->word.span,
		       "$%.40s is not bound; bind it with 'as' or --arg",
		       name->text);
	if (!scope_has(&parser->scope, name))
		refuse(lex, EX_USAGE, lex->word.span,
		       "$%.40s is not bound on every path to here", name->text);
}

static void parse_operand(struct parser *parser, struct step *step,
			  enum operand which, const char *what)
{
	struct lexer *lex = &parser->lex;

	if (lex->kind != TOKEN_WORD)
		expected(lex, what, NULL);
	if (!at_value(lex))
		refuse(lex, EX_USAGE, lex->word.span,
		       "expected %s, but '%s' is a keyword; as text it needs quotes",
		       what, lex->plain);

	for (struct part *part = lex->word.parts; part; part = part->next) {
		if (!part->name)
			continue;
		use_name(parser, part->name);
		part->name->needed |= step->kind != STEP_PRINT;
	}
	step->args[which] = lex_alloc(lex, sizeof(struct value));
	*step->args[which] = lex->word;
	lex_next(lex);
}

static void parse_number(struct parser *parser, struct step *step)
{
	parse_operand(parser, step, ARG_NUMBER, step_number_wanted(step->kind));
}

static void parse_binding(struct parser *parser, struct step *step)
{
	struct lexer *lex = &parser->lex;

	if (!accept(lex, "as"))
		return;
	if (!at_value(lex) || !lex->plain || !is_name(lex->plain))
		expected(lex, "a name of letters, digits and '_'", NULL);
	step->name = lex_name(lex, lex->word.parts->text, lex->word.span);
	step->name->bound = true;
	scope_add(&parser->scope, step->name);
	lex_next(lex);
}

static void parse_if(struct parser *parser, struct step *step)
{
	struct lexer *lex = &parser->lex;
	int relation;

	parse_operand(parser, step, ARG_VALUE, "a value");
	relation = find_word(lex, relation_words);
	if (relation < 0)
		expected(lex, "one of = != ~ -eq -ne -lt -le -gt -ge", NULL);
	step->relation = relation;
	lex_next(lex);
	parse_operand(parser, step, ARG_RIGHT, "a value");
}

static void parse_operands(struct parser *parser, struct step *step)
{
	struct lexer *lex = &parser->lex;

	switch (step->kind) {
	case STEP_SEND:
		parse_operand(parser, step, ARG_PATH, "a channel");
		parse_operand(parser, step, ARG_VALUE, "a value to send");
		break;
	case STEP_POST:
		parse_operand(parser, step, ARG_PATH, "a channel");
		parse_operand(parser, step, ARG_VALUE, "a value to post");
		if (accept(lex, "of"))
			parse_number(parser, step);
		break;
	case STEP_RECV:
		parse_operand(parser, step, ARG_PATH, "a channel");
		parse_binding(parser, step);
		lex->expr->prints |= !step->name;
		break;
	case STEP_MEET:
		parse_operand(parser, step, ARG_PATH, "a channel");
		parse_number(parser, step);
		if (at_value(lex))
			parse_operand(parser, step, ARG_VALUE, "a value");
		parse_binding(parser, step);
		break;
	case STEP_TAKE:
		parse_operand(parser, step, ARG_PATH, "a path");
		if (accept(lex, "of"))
			parse_number(parser, step);
		parse_binding(parser, step);
		break;
	case STEP_IF:
		parse_if(parser, step);
		break;
	case STEP_PRINT:
		parse_operand(parser, step, ARG_VALUE, "a value to print");
		lex->expr->prints = true;
		break;
	case STEP_NEVER:
		/* No path goes on from here, so none lacks a name. */
		memset(&parser->scope, 0xff, sizeof(parser->scope));
		break;
	default:
		parse_number(parser, step);
	}
}

static struct step *new_step(struct lexer *lex, enum step_kind kind)
{
	struct step *step = lex_alloc(lex, sizeof(*step));

	step->kind = kind;
	lex->expr->kinds |= 1U << kind;
	return step;
}

static struct step *parse_choice(struct parser *parser);

static struct step *parse_group(struct parser *parser)
{
	struct lexer *lex = &parser->lex;
	struct span open = lex->word.span;
	struct step *step;

	if (++parser->depth > EXPR_MAX_DEPTH)
		refuse(lex, EX_DATAERR, open,
		       "the expression is nested over the limit of %d levels",
		       EXPR_MAX_DEPTH);
	lex_next(lex);
	step = parse_choice(parser);
	if (lex->kind == TOKEN_END)
		refuse(lex, EX_USAGE, open,
		       "expected a ')' to close this parenthesis");
	if (lex->kind != TOKEN_CLOSE)
		expected(lex, "'then', 'or', 'else' or ')'", joining_words);
	lex_next(lex);
	parser->depth--;
	return step;
}

static struct step *parse_step(struct parser *parser)
{
	struct lexer *lex = &parser->lex;
	int kind = find_word(lex, step_words);
	struct step *step;

	if (lex->kind == TOKEN_OPEN)
		return parse_group(parser);
	if (kind < 0)
		expected(lex, "a step such as send, recv or take", step_words);
	step = new_step(lex, kind);
	lex_next(lex);
	parse_operands(parser, step);
	return step;
}

static struct step *start_list(struct lexer *lex, enum step_kind kind,
			       struct step *first)
{
	struct step *list = new_step(lex, kind);

	list->children = first;
	list->nr_children = 1;
	return list;
}

static struct step *parse_sequence(struct parser *parser)
{
	struct step *last = parse_step(parser), *list;
	struct lexer *lex = &parser->lex;

	if (!at_word(lex, "then"))
		return last;
	list = start_list(lex, STEP_THEN, last);
	for (; accept(lex, "then"); list->nr_children++)
		last = last->next = parse_step(parser);
	return list;
}

static struct step *parse_choice(struct parser *parser)
{
	struct scope before = parser->scope, after;
	struct step *last = parse_sequence(parser), *list;
	struct lexer *lex = &parser->lex;
	bool fair = at_word(lex, "or");

	if (!fair && !at_word(lex, "else"))
		return last;
	list = start_list(lex, fair ? STEP_OR : STEP_ELSE, last);
	for (; accept(lex, fair ? "or" : "else"); list->nr_children++) {
		after = parser->scope;
		parser->scope = before;
		last = last->next = parse_sequence(parser);
		scope_intersect(&parser->scope, &after);
	}
	if (at_word(lex, fair ? "else" : "or"))
		refuse(lex, EX_USAGE, lex->word.span,
		       "mixing 'or' and 'else' needs parentheses");
	return list;
}

static void check_number(struct lexer *lex, const struct step *step,
			 const struct bytes *values)
{
	const struct value *value = step->args[ARG_NUMBER];
	struct bytes text = { .len = value_length(value, values) };
	char *expanded = NULL, shown[41] = "";
	bool valid = false;
	int64_t number;

	if (text.len < NUMBER_MAX)
		text.data = expanded = value_expand(value, values);
	if (expanded) {
		valid = step_number(step->kind, text, &number);
		snprintf(shown, sizeof(shown), "%s", expanded);
		free(expanded);
	}
	if (!valid)
		refuse(lex, EX_USAGE, value->span, "expected %s, not '%s'",
		       step_number_wanted(step->kind),
		       text.data ? shown : "...");
}

/* Only the whole expression tells which names keep the value that --arg gave. */
static void check_numbers(struct lexer *lex, const struct step *step,
			  const struct bytes *values)
{
	for (; step; step = step->next) {
		check_numbers(lex, step->children, values);
		if (step->args[ARG_NUMBER] &&
		    value_is_fixed(step->args[ARG_NUMBER]))
			check_number(lex, step, values);
	}
}

static void bind_given(struct parser *parser, const struct given *given)
{
	struct bytes text = { given->name, strlen(given->name) };
	struct name *name;

	if (!is_name(given->name))
		refuse(&parser->lex, EX_USAGE, NOWHERE,
		       "--arg needs a name of letters, digits and '_', not '%.40s'",
		       given->name);
	name = lex_name(&parser->lex, text, NOWHERE);
	name->given = (struct bytes){ given->value, strlen(given->value) };
	scope_add(&parser->scope, name);
}

static int parse(struct parser *parser, const struct given *given,
		 size_t nr_given)
{
	struct lexer *lex = &parser->lex;
	struct expr *expr = lex->expr;
	struct bytes *values;

	if (setjmp(lex->bail))
		return lex->status;

	for (size_t i = 0; i < nr_given; i++)
		bind_given(parser, &given[i]);
	lex_start(lex);
	expr->root = parse_choice(parser);
	if (lex->kind != TOKEN_END)
		expected(lex, "'then', 'or', 'else' or the end", joining_words);

	values = lex_alloc(lex, expr->nr_names * sizeof(*values));
	for (unsigned int i = 0; i < expr->nr_names; i++)
		values[i] = expr->names[i]->given;
	check_numbers(lex, expr->root, values);
	return 0;
}

int expr_parse(struct expr *expr, const struct given *given, size_t nr_given)
{
	struct parser parser = { .lex.expr = expr };

	return parse(&parser, given, nr_given);
}
