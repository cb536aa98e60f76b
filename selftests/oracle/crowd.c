// SPDX-License-Identifier: GPL-2.0
/*
 * Programs for the search's prunings: a collector that makes several steps, and a crowd
 * that has about as many to offer. The crowd is nearly all alike, and the collector looks
 * at some of its values and not at others.
 */
#include <assert.h>

#include "program.h"

enum channel {
	MAIN,
	SIDE,
	NR_CHANNELS
};

/**
 * struct maker - the state of the generator
 * @dice: its randomness
 * @scope: where the next term stands
 * @collect: what the collector does on the main channel; the crowd does the opposite
 * @guard: a comparison that the collector may make again and again
 * @nosy: in percent, how often the collector looks at a value
 * @nr_digits: how many different values there are
 * @chained: the collector only receives, and compares each value with the one before
 */
struct maker {
	__u64 dice;
	struct scope scope;
	enum te_op collect;
	struct term *guard;
	unsigned int nosy;
	unsigned int nr_digits;
	bool chained;
};

static bool uses(struct maker *m, enum feature feature, unsigned int percent)
{
	return (m->scope.features & feature) && chance(&m->dice, percent);
}

static struct term *node(struct maker *m, enum te_op op, struct term *left,
			 struct term *right)
{
	struct term *term = program_alloc(sizeof(*term));

	*term = (struct term){
		.op = op, .left = left, .right = right, .scope = m->scope
	};
	if (op == TE_OP_CALL || op == TE_OP_MARK)
		term->arg = mix(m->dice, roll(&m->dice, 1000));
	if (op == TE_OP_MARK)
		term->source = TE_SOURCE_CURRENT;
	return term;
}

static struct term *atom(struct maker *m, enum te_op op)
{
	return node(m, op, NULL, NULL);
}

static struct term *then(struct maker *m, struct term *first, struct term *rest)
{
	return node(m, TE_OP_SEQ, first, rest);
}

static struct term *digit(struct maker *m, struct term *term)
{
	term->literal.data =
		(const __u8 *)&"0123"[roll(&m->dice, m->nr_digits)];
	term->literal.len = 1;
	return term;
}

static struct term *talk(struct maker *m, enum te_op op, enum channel channel)
{
	struct term *term = atom(m, op);

	term->object = channel;
	if (op == TE_OP_RECV && uses(m, WITH_SENDERS, 40))
		term->flags = TE_NODE_SENDER;
	return op == TE_OP_SEND ? digit(m, term) : term;
}

static struct term *take(struct maker *m, unsigned int pool)
{
	struct term *term = atom(m, TE_OP_TAKE);

	term->object = pool;
	term->arg = 1;
	return then(m, term,
		    then(m, atom(m, TE_OP_MARK), atom(m, TE_OP_ALWAYS)));
}

static struct term *fall_back(struct maker *m, struct term *first,
			      struct term *second)
{
	return node(m, TE_OP_PREFER, first,
		    then(m, atom(m, TE_OP_MARK), second));
}

static struct term *of_variable(struct maker *m, struct term *term)
{
	unsigned int var = roll(&m->dice, VARS);

	if (!(m->scope.vars & 1 << var))
		return digit(m, term);
	term->source = TE_SOURCE_VAR(var);
	return term;
}

static struct term *comparison(struct maker *m)
{
	struct term *term = atom(m, TE_OP_COMPARE);

	term->arg = TE_CMP_EQ + roll(&m->dice, TE_CMP_GE + 1 - TE_CMP_EQ);
	return of_variable(m, term);
}

static struct term *bind(struct maker *m, unsigned int var)
{
	struct term *term = atom(m, TE_OP_BIND);

	term->arg = var;
	m->scope.vars |= 1 << var;
	return term;
}

static struct term *with_variable(struct term *term, unsigned int var)
{
	term->source = TE_SOURCE_VAR(var);
	term->literal = (struct datum){};
	return term;
}

/* Each value must stand in one relation to the one before it, on the left or on the right. */
static struct term *link_of_chain(struct maker *m)
{
	struct term *term = comparison(m), *aside;

	if (chance(&m->dice, 70))
		term->arg = m->guard->arg;
	if (!(m->scope.vars & 1))
		return bind(m, 0);
	if (chance(&m->dice, 60))
		return then(m, with_variable(term, 0), bind(m, 0));
	aside = then(m, bind(m, 1), with_variable(atom(m, TE_OP_ALWAYS), 0));
	term = then(m, with_variable(term, 1),
		    with_variable(atom(m, TE_OP_ALWAYS), 1));
	return then(m, aside, then(m, term, bind(m, 0)));
}

/* What the collector does with a value. */
static struct term *look(struct maker *m)
{
	struct term *term;

	if (m->chained)
		return link_of_chain(m);
	if (!chance(&m->dice, m->nosy))
		return atom(m, TE_OP_MARK);
	if (uses(m, WITH_CALLS, m->nr_digits > 1 ? 20 : 90)) {
		term = atom(m, TE_OP_CALL);
		term->flags = TE_NODE_PURE;
		return term;
	}
	switch (roll(&m->dice, 6)) {
	case 0:
		return m->guard;
	case 1:
		return bind(m, roll(&m->dice, VARS));
	case 2:
		term = of_variable(m, atom(m, TE_OP_ALWAYS));
		return then(m, term, comparison(m));
	default:
		return link_of_chain(m);
	}
}

static struct term *other_way(struct maker *m)
{
	struct term *term;

	if (uses(m, WITH_FAILURES, 40))
		return then(m, talk(m, m->collect, SIDE), atom(m, TE_OP_FAIL));
	if (uses(m, WITH_CONDITIONS, 30)) {
		term = atom(m, TE_OP_AFTER);
		term->arg = HOUR;
		return term;
	}
	if (m->scope.vars && chance(&m->dice, 30))
		return then(m, digit(m, atom(m, TE_OP_ALWAYS)),
			    bind(m, __builtin_ctz(m->scope.vars)));
	return chance(&m->dice, 25) ? atom(m, TE_OP_ALWAYS) :
				      talk(m, m->collect, SIDE);
}

static struct term *collector_step(struct maker *m)
{
	struct term *step = talk(m, m->collect, MAIN);

	if (m->chained)
		return step;
	if (uses(m, WITH_POOLS, 40))
		return node(m, TE_OP_CHOOSE, take(m, 0), take(m, 1));
	if (chance(&m->dice, 6))
		return talk(m, TE_OP_SEND + roll(&m->dice, 2), SIDE);
	return chance(&m->dice, 20) ?
		       node(m, TE_OP_CHOOSE, step, other_way(m)) :
		       step;
}

/* A continuation with a left child gives that answer to every value. */
static struct term *collector(struct maker *m, unsigned int steps)
{
	struct term *first, *rest;

	if (!steps)
		return atom(m, uses(m, WITH_CALLS, m->nosy / 2) ? TE_OP_CALL :
								  TE_OP_MARK);
	first = collector_step(m);
	first = then(m, first, look(m));
	rest = collector(m, steps - 1);
	/* As a server does, it may stop. */
	if (chance(&m->dice, 8))
		rest = node(m, TE_OP_CHOOSE, atom(m, TE_OP_MARK), rest);
	if (uses(m, WITH_CALLS, 15))
		rest = node(m, TE_OP_CALL, rest, NULL);
	return then(m, first, rest);
}

static struct term *whole_collector(struct maker *m, unsigned int steps)
{
	struct term *term = collector(m, steps);

	m->scope.vars = 0;
	if (uses(m, WITH_FAILURES, 50))
		term = node(m, TE_OP_CATCH, term, talk(m, m->collect, MAIN));
	if (uses(m, WITH_PREFER, 70))
		term = fall_back(m, term,
				 chance(&m->dice, 60) ?
					 atom(m, TE_OP_ALWAYS) :
					 talk(m, m->collect, SIDE));
	return term;
}

#define NR_SHAPES 12

static struct term *one_of_the_crowd(struct maker *m, unsigned int shape)
{
	enum te_op op = TE_OP_SEND + TE_OP_RECV - m->collect;
	struct term *step = talk(m, op, MAIN), *more = talk(m, op, MAIN);
	struct term *side = talk(m, TE_OP_SEND + shape % 2, SIDE);

	if (op == TE_OP_SEND && uses(m, WITH_QUEUES, 60)) {
		step->op = TE_OP_POST;
		step->arg = MAX_PARTIES;
	}
	if (op == TE_OP_RECV && chance(&m->dice, m->nosy))
		step = then(m, step, comparison(m));
	if (shape < 4 && uses(m, WITH_CALLS, 60))
		more = node(m, TE_OP_CALL, more, NULL);
	switch (shape) {
	case 0:
		return then(m, step, more);
	case 1:
	case 2:
		return then(m, side, more);
	case 3:
		return then(m, then(m, step, talk(m, op, MAIN)), more);
	case 4:
		return node(m, TE_OP_CHOOSE, step, talk(m, op, SIDE));
	case 5:
	case 6:
		return uses(m, WITH_PREFER, 50) ? fall_back(m, side, step) :
						  then(m, step, side);
	case 7:
	case 8:
		return side;
	default:
		return step;
	}
}

void generate_crowd(struct program *program, __u64 dice)
{
	struct maker maker = { .dice = dice,
			       .scope.features = program->features },
		     *m = &maker;
	unsigned int steps = 2 + roll(&m->dice, 4);
	unsigned int shape = roll(&m->dice, 2 * NR_SHAPES);

	m->scope.features &= ~(WITH_DESCRIPTORS | WITH_MEETINGS);
	m->collect = chance(&m->dice, 80) ? TE_OP_RECV : TE_OP_SEND;
	m->nosy = 35 * roll(&m->dice, 3);
	m->nr_digits = uses(m, WITH_SENDERS, 50) ? 1 : 4;
	m->chained = m->collect == TE_OP_RECV && m->nr_digits > 1 &&
		     chance(&m->dice, 20);
	if (m->chained)
		shape = NR_SHAPES;
	m->guard = comparison(m);
	program->nr_channels = NR_CHANNELS;
	program->nr_parties = steps + 1 + roll(&m->dice, 3);
	assert(program->nr_parties && program->nr_parties <= MAX_PARTIES);
	for (unsigned int i = 0; i < program->nr_parties; i++)
		program->events[i] = one_of_the_crowd(
			m, chance(&m->dice, 60) ? shape :
						  roll(&m->dice, NR_SHAPES));
	if (chance(&m->dice, 20))
		program->events[0] = whole_collector(m, 2);
	/* It has the most to choose from if it comes last. */
	program->events[chance(&m->dice, 60) ?
				program->nr_parties - 1 :
				roll(&m->dice, program->nr_parties)] =
		whole_collector(m, steps);
}
