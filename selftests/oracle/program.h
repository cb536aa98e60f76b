/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Random programs: a few parties, each with an event whose continuations depend
 * on the values that they are given. All of it follows from one seed.
 */
#ifndef SELFTESTS_ORACLE_PROGRAM_H
#define SELFTESTS_ORACLE_PROGRAM_H

#include <linux/te.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_PARTIES 10
#define MAX_CHANNELS 16
#define POOLS 2
#define MAX_SLOTS 4
#define VARS 2
#define MAX_NODES 512
/* The longer of the two times that a TE_OP_AFTER waits; the other is 0. */
#define HOUR 3600000000000ULL

/* What a program may use, beyond send, receive, choice and sequence. */
enum feature {
	WITH_CALLS = 1 << 0,
	WITH_PREFER = 1 << 1,
	WITH_MEETINGS = 1 << 2,
	WITH_POOLS = 1 << 3,
	WITH_GUARDS = 1 << 4,
	WITH_FAILURES = 1 << 5,
	WITH_CONDITIONS = 1 << 6,
	WITH_DESCRIPTORS = 1 << 7,
	WITH_SENDERS = 1 << 8,
	WITH_MARKS = 1 << 9,
	WITH_FILTERS = 1 << 10,
	WITH_QUEUES = 1 << 11,
	/* Only whoever plays the engine itself can tell what those have yielded. */
	WITH_UNSEEN_TAKES = 1 << 12,
	ALL_FEATURES = (1 << 13) - 1,
};

/**
 * struct datum - a value, as a continuation or a result shows it
 * @data: its bytes
 * @len: their number
 * @aux: see struct te_item
 * @sender: the number of its sender's process plus 1, or 0
 * @has_channel: it carries a descriptor, of the channel that its first byte names
 */
struct datum {
	const __u8 *data;
	__u32 len;
	__u16 aux;
	__u8 sender;
	bool has_channel;
};

/* What the generator knows at some point of an event. */
struct scope {
	__u16 features;
	__u8 depth;
	/* A bit for each variable that is bound. */
	__u8 vars;
	/* The placeholders so far, and the channel that the last one stands for. */
	__u8 placeholders;
	__u8 borrowed;
};

/**
 * struct term - a node of an event, with the fields of struct te_node
 * @op: an enum te_op
 * @flags: TE_NODE_* bits
 * @source: a TE_SOURCE_*
 * @object: the number of the channel or pool
 * @by_placeholder: the channel, also that of @literal, is the borrowed one
 * @by_age: a SETTLE stands for a GIVE on its channel
 * @unseen: for a TAKE: it is one of several steps, and no mark shows what it yields
 * @arg: for a CALL or a MARK, a number that no other has
 * @literal: the operand
 * @left: the first child; for a CALL, its only answer if it has but one
 * @right: the second child
 * @scope: where it stands
 * @answers: those that a CALL has given
 * @sibling: the next answer of the same CALL
 * @question: a hash of the value that it answers
 */
struct term {
	__u16 op;
	__u16 flags;
	__u16 source;
	__u8 object;
	bool by_placeholder;
	bool by_age;
	bool unseen;
	__u64 arg;
	struct datum literal;
	struct term *left;
	struct term *right;
	struct scope scope;
	struct term *answers;
	struct term *sibling;
	__u64 question;
};

struct program {
	__u64 seed;
	unsigned int features;
	unsigned int nr_parties;
	unsigned int nr_channels;
	unsigned int slots[POOLS];
	struct term *events[MAX_PARTIES];
};

/* The descriptors that stand for a program's objects. */
struct descriptors {
	int channels[MAX_CHANNELS];
	int pools[POOLS];
	/* For TE_OP_HANGUP, TE_OP_READY and TE_OP_FILTER. */
	int lifeline;
	int flag;
	int filter;
};

/* An event as it is submitted. */
struct encoding {
	__u32 nr;
	struct te_node nodes[MAX_NODES];
	__s32 fds[MAX_NODES];
};

static inline __u64 mix(__u64 a, __u64 b)
{
	__u64 x = (a ^ (a >> 29)) * 0xbf58476d1ce4e5b9ULL + b + 1;

	x = (x ^ (x >> 32)) * 0x94d049bb133111ebULL;
	return x ^ (x >> 31);
}

static inline unsigned int roll(__u64 *state, unsigned int sides)
{
	*state = mix(*state, 0);
	return (*state >> 24) % sides;
}

static inline bool chance(__u64 *state, unsigned int percent)
{
	return roll(state, 100) < percent;
}

static inline unsigned int channel_in(const struct datum *datum)
{
	return datum->data[0] - 'A';
}

/* generate.c. Nothing here is for several threads at once. */

/* Zeroed memory that lasts until the next program is generated. */
void *program_alloc(size_t size);
/* Uses some of @features. */
void generate(struct program *program, __u64 seed, unsigned int features);
__u64 hash_datum(const struct datum *datum);
/* The continuation: the same value always gets the same term. */
struct term *answer_of(struct term *call, const struct datum *datum);
/* The CALL with @cookie, in @term or in the answers given so far. */
struct term *find_call(struct term *term, __u64 cookie);

/* crowd.c */

/* Fills in the channels and the parties, from the features that @program has. */
void generate_crowd(struct program *program, __u64 dice);

/* encode.c */

void encode(struct encoding *encoding, const struct term *term,
	    const struct descriptors *fds);
void print_program(FILE *out, const struct program *program);

#endif /* SELFTESTS_ORACLE_PROGRAM_H */
