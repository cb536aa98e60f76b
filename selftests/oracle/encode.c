// SPDX-License-Identifier: GPL-2.0
/* A term as nodes, and as text. */
#include <assert.h>
#include <stdint.h>

#include "program.h"

static int channel_fd(const struct term *term, bool borrowed,
		      unsigned int channel, const struct descriptors *fds)
{
	return borrowed ? TE_FD_PLACEHOLDER + term->scope.placeholders - 1 :
			  fds->channels[channel];
}

static int fd_of(const struct term *term, const struct descriptors *fds)
{
	bool borrowed = term->by_placeholder && !term->literal.has_channel;

	switch (term->op) {
	case TE_OP_SEND:
	case TE_OP_RECV:
	case TE_OP_MEET:
	case TE_OP_POST:
	case TE_OP_LEASE:
	case TE_OP_SETTLE:
		return channel_fd(term, borrowed, term->object, fds);
	case TE_OP_TAKE:
	case TE_OP_GIVE:
		return fds->pools[term->object];
	case TE_OP_HANGUP:
		return fds->lifeline;
	case TE_OP_READY:
		return fds->flag;
	case TE_OP_FILTER:
		return fds->filter;
	default:
		return 0;
	}
}

static __u32 append(struct encoding *encoding, const struct term *term,
		    const struct descriptors *fds)
{
	__u32 index = encoding->nr++;
	struct te_node *node = &encoding->nodes[index];

	assert(index < MAX_NODES);
	*node = (struct te_node){
		.op = term->by_age ? TE_OP_GIVE : term->op,
		.flags = term->flags,
		.fd = fd_of(term, fds),
		.arg = term->arg,
		.operand = { .data = (uintptr_t)term->literal.data,
			     .len = term->literal.len,
			     .source = term->source },
	};
	if (term->literal.has_channel) {
		encoding->fds[index] = channel_fd(term, term->by_placeholder,
						  channel_in(&term->literal),
						  fds);
		node->operand.fds = (uintptr_t)&encoding->fds[index];
		node->operand.nr_fds = 1;
	}
	if (term->right) {
		node->left = append(encoding, term->left, fds);
		node->right = append(encoding, term->right, fds);
	}
	return index;
}

void encode(struct encoding *encoding, const struct term *term,
	    const struct descriptors *fds)
{
	encoding->nr = 0;
	append(encoding, term, fds);
}

static void print_term(FILE *out, const struct term *term)
{
	static const char *const names[] = {
		"never", "always", "seq",     "choose", "prefer", "send",
		"recv",	 "call",   "compare", "filter", "bind",	  "mark",
		"fail",	 "catch",  "after",   "ready",	"hangup", "meet",
		"take",	 "give",   "post",    "lease",	"settle",
	};
	bool has_cookie = term->op == TE_OP_CALL || term->op == TE_OP_MARK;

	fputs(term->by_age ? "give channel" : names[term->op], out);
	if (term->op == TE_OP_SEND || term->op == TE_OP_RECV ||
	    term->op >= TE_OP_MEET)
		fprintf(out, " %c", 'A' + term->object);
	if (term->flags)
		fprintf(out, " flags=%u", term->flags);
	if (term->arg)
		fprintf(out, " %llu",
			has_cookie ? term->arg % 1000 : term->arg);
	if (term->source > TE_SOURCE_CURRENT)
		fprintf(out, " var%d", term->source - TE_SOURCE_VAR(0));
	else if (term->source)
		fputs(" it", out);
	else if (term->literal.len)
		fprintf(out, " '%.*s'",
			term->literal.has_channel ? 1 : term->literal.len,
			term->literal.data);

	if (!term->left && !term->answers)
		return;
	fputc('(', out);
	for (const struct term *child = term->left ?: term->answers; child;) {
		print_term(out, child);
		child = child == term->left ? term->right : child->sibling;
		fputs(child ? ", " : ")", out);
	}
}

/* A call is shown with the answers that it has given, to anyone. */
void print_program(FILE *out, const struct program *program)
{
	fprintf(out, "TE_SEED=%llu: pools of %u and %u slots\n", program->seed,
		program->slots[0], program->slots[1]);
	for (unsigned int i = 0; i < program->nr_parties; i++) {
		fprintf(out, "party %u: ", i);
		print_term(out, program->events[i]);
		fputc('\n', out);
	}
}
