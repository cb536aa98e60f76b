// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <poll.h>
#include <string.h>
#include <sys/mman.h>

#include "program.h"

#define ARENA_SIZE (256 << 20)

static const struct program *current;
static __u64 *arena;
static size_t arena_used;

void *program_alloc(size_t size)
{
	void *ptr = &arena[arena_used];

	arena_used += (size + sizeof(*arena) - 1) / sizeof(*arena);
	assert(arena_used <= ARENA_SIZE / sizeof(*arena));
	return memset(ptr, 0, size);
}

/* The state of the generator at one place. Copies share the dice. */
struct place {
	__u64 *dice;
	struct scope scope;
};

static bool may(struct place at, enum feature feature, unsigned int percent)
{
	return (at.scope.features & feature) && chance(at.dice, percent);
}

static struct term *leaf(struct place at, enum te_op op, __u64 arg)
{
	struct term *term = program_alloc(sizeof(*term));

	term->op = op;
	term->arg = arg;
	term->scope = at.scope;
	return term;
}

static struct term *named(struct place at, enum te_op op)
{
	roll(at.dice, 1);
	return leaf(at, op, mix(*at.dice, op));
}

static struct term *pair(struct place at, enum te_op op, struct term *left,
			 struct term *right)
{
	struct term *term = leaf(at, op, 0);

	term->left = left;
	term->right = right;
	return term;
}

static struct term *with_digit(struct place at, struct term *term)
{
	term->literal.data = (const __u8 *)&"012"[roll(at.dice, 3)];
	term->literal.len = !chance(at.dice, 5);
	return term;
}

/* Borrowed channels get most of the use, or placeholders would see little. */
static unsigned int pick_channel(struct place at, struct term *term)
{
	term->by_placeholder = at.scope.placeholders && chance(at.dice, 50);
	return term->by_placeholder ? at.scope.borrowed :
				      roll(at.dice, current->nr_channels);
}

static struct term *with_operand(struct place at, struct term *term)
{
	unsigned int var = roll(at.dice, VARS);

	if ((at.scope.vars & 1 << var) && chance(at.dice, 60))
		term->source = TE_SOURCE_VAR(var);
	else if (chance(at.dice, 25))
		term->source = TE_SOURCE_CURRENT;
	else
		with_digit(at, term);
	return term;
}

static struct term *mark(struct place at)
{
	struct term *term = named(at, TE_OP_MARK);

	term->source = TE_SOURCE_CURRENT;
	return term;
}

static struct term *send(struct place at)
{
	struct term *term = leaf(at, TE_OP_SEND, 0);
	__u8 *bytes;

	if (!may(at, WITH_DESCRIPTORS, 40)) {
		term->object = pick_channel(at, term);
		return with_operand(at, term);
	}
	term->object = roll(at.dice, current->nr_channels);
	/* Equal messages with descriptors are different questions, so avoid them. */
	bytes = memcpy(program_alloc(sizeof(*at.dice)), at.dice,
		       sizeof(*at.dice));
	bytes[0] = 'A' + pick_channel(at, term);
	term->literal = (struct datum){
		.data = bytes,
		.len = sizeof(*at.dice),
		.has_channel = true,
	};
	return term;
}

static struct term *receive(struct place at)
{
	struct term *term = leaf(at, TE_OP_RECV, 0);

	term->object = pick_channel(at, term);
	term->flags = may(at, WITH_DESCRIPTORS, 80) ? TE_NODE_FDS : 0;
	term->flags |= may(at, WITH_SENDERS, 50) ? TE_NODE_SENDER : 0;
	return term;
}

static struct term *meet(struct place at)
{
	static const __u8 counts[] = { 1, 2, 2, 2, 2, 3, 3, 3, 4 };
	struct term *term =
		leaf(at, TE_OP_MEET, counts[roll(at.dice, sizeof(counts))]);

	term->object = roll(at.dice, 2) % current->nr_channels;
	/* A share with a descriptor is an error. */
	return at.scope.features & WITH_DESCRIPTORS ? with_digit(at, term) :
						      with_operand(at, term);
}

static struct term *pool_step(struct place at)
{
	unsigned int pool = roll(at.dice, POOLS), slots = current->slots[pool];
	struct term *term = leaf(at, TE_OP_TAKE, 1);

	term->object = pool;
	if (chance(at.dice, 35)) {
		term->op = TE_OP_GIVE;
		term->arg = chance(at.dice, 70) ? TE_ANY_SLOT :
						  roll(at.dice, slots);
	} else if (chance(at.dice, 20)) {
		term->flags = TE_NODE_SHARED;
		term->arg = 0;
	} else if (chance(at.dice, 25)) {
		term->arg += roll(at.dice, slots);
	}
	return term;
}

/*
 * Which slots each of several takes gets depends on the order of the search. So
 * the result shows them in a mark, and the rest of the path does not see them.
 */
static struct term *use_pool(struct place at)
{
	struct term *term = pool_step(at), *after = mark(at);

	after = pair(at, TE_OP_SEQ, after, leaf(at, TE_OP_ALWAYS, 0));
	return pair(at, TE_OP_SEQ, term, after);
}

static struct term *queue_step(struct place at)
{
	struct term *term = leaf(at, TE_OP_POST, 1 + roll(at.dice, 4));

	term->object = pick_channel(at, term);
	if (chance(at.dice, 70))
		return at.scope.features & WITH_DESCRIPTORS ?
			       with_digit(at, term) :
			       with_operand(at, term);
	term->arg = 0;
	if (chance(at.dice, 55)) {
		term->op = TE_OP_LEASE;
		term->flags = may(at, WITH_SENDERS, 50) ? TE_NODE_SENDER : 0;
		return term;
	}
	term->op = TE_OP_SETTLE;
	term->by_age = chance(at.dice, 70);
	if (!term->by_age)
		return with_operand(at, term);
	term->arg = chance(at.dice, 60) ? TE_ANY_SLOT : 0;
	return term;
}

static struct term *condition(struct place at)
{
	switch (roll(at.dice, 4)) {
	case 0:
		return leaf(at, TE_OP_READY, POLLIN);
	case 1:
		return leaf(at, TE_OP_HANGUP, 0);
	default:
		return leaf(at, TE_OP_AFTER, chance(at.dice, 30) ? 0 : HOUR);
	}
}

static struct term *step(struct place at)
{
	if (may(at, WITH_QUEUES, 55))
		return queue_step(at);
	if (may(at, WITH_POOLS, 30))
		return use_pool(at);
	if (may(at, WITH_MEETINGS, 30))
		return meet(at);
	if (may(at, WITH_CONDITIONS, 12))
		return condition(at);
	return chance(at.dice, at.scope.features & WITH_QUEUES ? 25 : 50) ?
		       send(at) :
		       receive(at);
}

static struct term *plain_step(struct place at)
{
	if (may(at, WITH_POOLS, 70))
		return pool_step(at);
	at.scope.features &= ~WITH_POOLS;
	return step(at);
}

/* A whole event of a step or a few, for which the engine has ways that need no search. */
static struct term *plain_event(struct place at)
{
	struct term *term = plain_step(at);

	if ((at.scope.features & (WITH_POOLS | WITH_UNSEEN_TAKES)) ==
	    WITH_POOLS)
		return term;
	for (int i = 0; i < 3 && chance(at.dice, 30); i++) {
		struct term *next = plain_step(at);

		/* See use_pool(). */
		if (next->source)
			break;
		term->unseen = true;
		next->unseen = true;
		term = pair(at, TE_OP_SEQ, term, next);
	}
	return term;
}

static struct term *guard(struct place at)
{
	struct term *term;

	if (may(at, WITH_FILTERS, 25))
		return leaf(at, TE_OP_FILTER, 0);
	term = leaf(at, TE_OP_COMPARE, roll(at.dice, TE_CMP_GE + 1));
	if (term->arg != TE_CMP_GLOB)
		return with_operand(at, term);
	term->literal =
		(struct datum){ .data = (const __u8 *)"[01]*", .len = 5 };
	return term;
}

static struct term *event(struct place at);

/* What follows a step. */
static struct term *sequel(struct place at)
{
	struct term *first;

	if (may(at, WITH_CALLS, 55))
		return named(at, TE_OP_CALL);
	if (may(at, WITH_GUARDS, 30)) {
		first = leaf(at, TE_OP_BIND, roll(at.dice, VARS));
		at.scope.vars |= 1 << first->arg;
	} else if (may(at, WITH_GUARDS, 40)) {
		first = guard(at);
	} else if (may(at, WITH_MARKS, 60)) {
		first = mark(at);
	} else {
		return event(at);
	}
	return pair(at, TE_OP_SEQ, first, sequel(at));
}

/* The later branch of a PREFER starts with a mark, so that a result shows it. */
static struct term *branches(struct place at, enum te_op op)
{
	struct term *left = event(at), *right = event(at), *term;

	if (op == TE_OP_PREFER && chance(at.dice, 30))
		right = leaf(at, TE_OP_ALWAYS, 0);
	if (op == TE_OP_PREFER || may(at, WITH_MARKS, 60))
		right = pair(at, TE_OP_SEQ, mark(at), right);
	term = pair(at, op, left, right);
	if (op == TE_OP_CHOOSE && chance(at.dice, 10))
		term->flags = TE_NODE_ORDERED;
	return term;
}

static struct term *event(struct place at)
{
	struct term *first;

	if (may(at, WITH_FAILURES, 8))
		return with_operand(at, leaf(at, TE_OP_FAIL, 0));
	if (chance(at.dice, 4))
		return with_operand(at, leaf(at, TE_OP_ALWAYS, 0));
	if (chance(at.dice, 2))
		return leaf(at, TE_OP_NEVER, 0);
	if (!at.scope.depth || chance(at.dice, 18))
		return step(at);

	at.scope.depth--;
	if (may(at, WITH_PREFER, 22))
		return branches(at, TE_OP_PREFER);
	if (may(at, WITH_FAILURES, 20))
		return branches(at, TE_OP_CATCH);
	if (chance(at.dice, 27))
		return branches(at, TE_OP_CHOOSE);
	if (may(at, WITH_CALLS, 4))
		return named(at, TE_OP_CALL);
	if (at.scope.depth && chance(at.dice, 15)) {
		at.scope.depth--;
		first = event(at);
	} else {
		first = step(at);
	}
	return pair(at, TE_OP_SEQ, first, sequel(at));
}

/* Put @step before @rest, which may hide behind a continuation or have a decoy. */
static struct term *prepend(struct place at, struct term *step,
			    struct term *rest)
{
	struct term *term = rest;

	if (rest && may(at, WITH_CALLS, 80)) {
		term = named(at, TE_OP_CALL);
		term->left = rest;
	}
	term = term ? pair(at, TE_OP_SEQ, step, term) : step;
	if (chance(at.dice, 10))
		term = pair(at, TE_OP_CHOOSE, receive(at), term);
	return term;
}

/* Give the first party a fallback, for which the last one is a partner as well. */
static void tempt(struct program *program, struct place at)
{
	struct term **first = &program->events[0];
	struct term **last = &program->events[program->nr_parties - 1];
	struct term *send = leaf(at, TE_OP_SEND, 0);
	struct term *recv = leaf(at, TE_OP_RECV, 0);

	send->object = recv->object = program->nr_channels - 1;
	*first = pair(at, TE_OP_PREFER, *first,
		      pair(at, TE_OP_SEQ, mark(at), recv));
	*last = pair(at, TE_OP_CHOOSE, send, *last);
}

/* Make up one execution, from its last step to its first, and deal it out. */
static void plant(struct program *program, struct place at)
{
	unsigned int parties = 3 + roll(at.dice, 6);
	unsigned int steps = parties + roll(at.dice, 5);

	at.scope.features &= WITH_CALLS | WITH_MEETINGS;
	program->nr_channels = chance(at.dice, 70) ? steps : steps / 2 + 1;
	for (unsigned int i = 0; i < steps; i++) {
		unsigned int count = may(at, WITH_MEETINGS, 20) ? 3 : 2;
		unsigned int chosen = 0, party;

		for (unsigned int role = 0; role < count; role++) {
			struct term *term = leaf(at, TE_OP_RECV, 0);

			if (count > 2 || role) {
				term->op = count > 2 ? TE_OP_MEET : TE_OP_SEND;
				term->arg = count > 2 ? count : 0;
				with_digit(at, term);
			}
			term->object = i % program->nr_channels;
			do
				party = roll(at.dice, parties);
			while (chosen & 1 << party);
			chosen |= 1 << party;
			program->events[party] =
				prepend(at, term, program->events[party]);
		}
	}
	for (unsigned int i = 0; i < parties; i++) {
		if (!program->events[i])
			program->events[i] = leaf(at, TE_OP_NEVER, 0);
	}
	program->nr_parties = parties;
	if ((program->features & WITH_PREFER) && chance(at.dice, 60))
		tempt(program, at);
}

void generate(struct program *program, __u64 seed, unsigned int features)
{
	__u64 dice = mix(seed, seed);
	struct place at = { .dice = &dice };
	unsigned int plain;

	if (!arena)
		arena = mmap(NULL, ARENA_SIZE, PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1,
			     0);
	assert(arena != MAP_FAILED);
	arena_used = 0;
	current = program;
	*program = (struct program){ .seed = seed };
	for (unsigned int bit = 1; bit < WITH_QUEUES; bit <<= 1) {
		if (chance(&dice, bit == WITH_CALLS ? 85 : 35))
			program->features |= bit & features;
	}
	if (seed % 4 == 0)
		program->features |= WITH_QUEUES & features;
	program->features |= WITH_UNSEEN_TAKES & features;
	at.scope.features = program->features;
	for (int pool = 0; pool < POOLS; pool++)
		program->slots[pool] = 1 + roll(&dice, MAX_SLOTS);

	if (chance(&dice, 30)) {
		generate_crowd(program, dice);
		return;
	}
	if (chance(&dice, 15)) {
		plant(program, at);
		return;
	}
	program->nr_parties = 7 + roll(&dice, 4);
	program->nr_channels = 1 + roll(&dice, 2) + roll(&dice, 3);
	plain = chance(&dice, 15) ? 80 : 0;
	/* Queues are of interest once several messages have gathered in one. */
	if (program->features & WITH_QUEUES) {
		program->nr_channels = 1 + roll(&dice, 2);
		plain += 15;
	}
	for (unsigned int i = 0; i < program->nr_parties; i++) {
		at.scope.depth = 1 + chance(&dice, 80) + chance(&dice, 50);
		program->events[i] = chance(&dice, plain) ? plain_event(at) :
							    event(at);
	}
}

__u64 hash_datum(const struct datum *datum)
{
	__u64 hash = mix(datum->aux, datum->sender * 2 + datum->has_channel);

	for (__u32 i = 0; i < datum->len; i++)
		hash = mix(hash, datum->data[i]);
	return hash;
}

/* See TE_NODE_PURE. */
static struct term *pure_answer(struct place at)
{
	return chance(at.dice, 35) ?
		       leaf(at, TE_OP_NEVER, 0) :
		       with_operand(at, leaf(at, TE_OP_ALWAYS, 0));
}

struct term *answer_of(struct term *call, const struct datum *datum)
{
	__u64 question = hash_datum(datum), dice = mix(call->arg, question);
	struct place at = { .dice = &dice, .scope = call->scope };
	struct term *answer = call->answers;

	if (call->left)
		return call->left;
	while (answer && answer->question != question)
		answer = answer->sibling;
	if (answer)
		return answer;

	if (datum->has_channel) {
		at.scope.placeholders++;
		at.scope.borrowed = channel_in(datum);
	}
	answer = call->flags & TE_NODE_PURE ? pure_answer(at) : event(at);
	answer->question = question;
	answer->sibling = call->answers;
	call->answers = answer;
	return answer;
}

struct term *find_call(struct term *term, __u64 cookie)
{
	struct term *found = NULL;

	for (; term && !found; term = term->sibling) {
		if (term->op == TE_OP_CALL && term->arg == cookie)
			return term;
		found = find_call(term->left, cookie)	       ?:
				find_call(term->right, cookie) ?:
				find_call(term->answers, cookie);
	}
	return found;
}
