// SPDX-License-Identifier: GPL-2.0
/* The meaning of each node, for one party. Paths are passed by value. */
#include <assert.h>
#include <fnmatch.h>
#include <poll.h>
#include <string.h>

#include "path.h"

struct walk {
	const struct inquiry *inquiry;
	const struct party *party;
	struct position *position;
};

static void run(const struct walk *walk, struct path path, struct term *term);

bool same_bytes(const struct datum *a, const struct datum *b)
{
	return a->len == b->len &&
	       (!a->len || memcmp(a->data, b->data, a->len) == 0);
}

/* Whether @datum is what the outcome has next. */
static bool shows(const struct walk *walk, struct path *path, __u64 cookie,
		  const struct datum *datum)
{
	const struct outcome *outcome = walk->party->outcome;
	const struct datum *item;

	if (!walk->inquiry->replay)
		return true;
	if (path->nr_items == outcome->nr_items ||
	    outcome->cookies[path->nr_items] != cookie)
		return false;
	item = &outcome->items[path->nr_items++];
	return same_bytes(item, datum) && item->aux == datum->aux &&
	       item->sender == datum->sender &&
	       item->has_channel == datum->has_channel;
}

static void stop(const struct walk *walk, const struct path *path,
		 const struct term *offer)
{
	struct path *copy = program_alloc(sizeof(*copy));

	*copy = *path;
	copy->offer = offer;
	copy->sequels = NULL;
	copy->other = walk->position->paths;
	walk->position->paths = copy;
}

/* The node that @path was at has been passed. */
static void go_on(const struct walk *walk, struct path path)
{
	const struct rest *rest = path.rest;

	while (rest && rest->is_handler != path.failing)
		rest = rest->outer;
	if (rest) {
		path.rest = rest->outer;
		path.failing = false;
		run(walk, path, rest->term);
	} else if (!walk->inquiry->replay ||
		   (shows(walk, &path, 0, &path.datum) &&
		    path.failing == walk->party->outcome->failed)) {
		stop(walk, &path, NULL);
	}
}

struct datum operand_of(const struct path *path, const struct term *term)
{
	if (term->source == TE_SOURCE_LITERAL)
		return term->literal;
	if (term->source == TE_SOURCE_CURRENT)
		return path->datum;
	return path->vars[term->source - TE_SOURCE_VAR(0)];
}

/* The only numbers in a program are single digits. */
static bool is_number(const struct datum *datum)
{
	return datum->len == 1;
}

static bool holds(enum te_compare relation, const struct datum *a,
		  const struct datum *b)
{
	char text[] = { a->len ? a->data[0] : 0, 0 }, pattern[8] = "";
	int sign;

	if (relation == TE_CMP_SAME || relation == TE_CMP_DIFFERENT)
		return same_bytes(a, b) == (relation == TE_CMP_SAME);
	/* The one pattern looks at one byte. */
	if (relation == TE_CMP_GLOB)
		return !fnmatch(memcpy(pattern, b->data, b->len), text, 0);
	if (!is_number(a) || !is_number(b))
		return false;
	sign = a->data[0] - b->data[0];
	if (relation == TE_CMP_EQ || relation == TE_CMP_NE)
		return !sign == (relation == TE_CMP_EQ);
	if (!sign)
		return relation == TE_CMP_LE || relation == TE_CMP_GE;
	return (sign < 0) == (relation == TE_CMP_LT || relation == TE_CMP_LE);
}

static struct deed *record(struct path *path, const struct term *term)
{
	struct deed *deed = program_alloc(sizeof(*deed));

	deed->term = term;
	deed->earlier = path->deeds;
	path->deeds = deed;
	return deed;
}

static struct datum shown_by(const struct outcome *outcome,
			     const struct path *path, const struct deed *take)
{
	unsigned int earlier = 0;

	if (!take->term->unseen)
		return outcome->items[path->nr_items];
	while ((take = take->earlier))
		earlier += take->term->op == TE_OP_TAKE;
	return outcome->takes[earlier];
}

/* In a replay it yields what the mark after it shows, for pools_allow() to judge. */
static bool take(const struct walk *walk, struct path *path,
		 const struct term *term)
{
	struct deed *deed = record(path, term);

	deed->lease = term->object << LEASE_POOL_SHIFT;
	if (walk->inquiry->replay) {
		path->datum = shown_by(walk->party->outcome, path, deed);
		if (path->datum.len != term->arg * sizeof(__u32))
			return false;
		for (__u32 i = 0, slot; i < term->arg; i++) {
			memcpy(&slot, path->datum.data + i * sizeof(slot),
			       sizeof(slot));
			if (slot >= MAX_SLOTS)
				return false;
			deed->lease |= 1 << slot;
		}
		deed->ending = path->datum.aux;
	} else if (term->arg) {
		deed->lease |= LEASE_UNKNOWN;
	}
	assert(path->leases.nr < MAX_LEASES);
	path->leases.list[path->leases.nr++] = deed->lease;
	return true;
}

static bool give(struct path *path, const struct term *term)
{
	struct leases *leases = &path->leases;
	int i = find_lease(leases, term->object, term->arg);

	if (i < 0)
		return false;
	record(path, term)->lease = leases->list[i];
	memmove(&leases->list[i], &leases->list[i + 1], --leases->nr - i);
	return true;
}

static bool settle(const struct walk *walk, struct path *path,
		   const struct term *term, const struct datum *operand)
{
	int message = find_loan(walk->inquiry->world, walk->party->process,
				path, term, operand);

	if (message >= 0)
		record(path, term)->message = message;
	return message >= 0;
}

static bool pass(const struct walk *walk, struct path *path,
		 const struct term *term)
{
	const struct world *world = walk->inquiry->world;
	struct datum operand = operand_of(path, term), old = path->datum;

	switch (term->op) {
	case TE_OP_BIND:
		path->vars[term->arg] = old;
		return true;
	case TE_OP_MARK:
		return shows(walk, path, term->arg, &operand);
	case TE_OP_COMPARE:
		return holds(term->arg, &old, &operand);
	case TE_OP_FILTER:
		return old.len && old.data[0] % 2;
	case TE_OP_POST:
		path->datum = (struct datum){};
		record(path, term)->posted = operand;
		return true;
	case TE_OP_SETTLE:
		path->datum = (struct datum){};
		return settle(walk, path, term, &operand);
	default:
		break;
	}

	/* A node with no operand has an empty one. */
	path->datum = operand;
	switch (term->op) {
	case TE_OP_FAIL:
		path->failing = true;
		return true;
	case TE_OP_AFTER:
		return world->now >= walk->party->born + term->arg;
	case TE_OP_READY:
		path->datum.aux = POLLIN;
		return world->flag_raised;
	case TE_OP_HANGUP:
		return world->hung_up;
	case TE_OP_TAKE:
		return take(walk, path, term);
	case TE_OP_GIVE:
		return give(path, term);
	default:
		return term->op == TE_OP_ALWAYS;
	}
}

static bool may_concede(const struct inquiry *inquiry, unsigned int party,
			const struct term *prefer)
{
	const struct deed *deed = inquiry->concessions[party];

	while (deed && deed->term != prefer)
		deed = deed->earlier;
	return !inquiry->spared || (deed && prefer != inquiry->spared);
}

static void prefer(const struct walk *walk, struct path path, struct term *term)
{
	struct path later = path;

	path.spared |= term == walk->inquiry->spared;
	run(walk, path, term->left);
	if (may_concede(walk->inquiry, later.party, term)) {
		record(&later, term);
		run(walk, later, term->right);
	}
}

static void run(const struct walk *walk, struct path path, struct term *term)
{
	struct rest *rest;

	switch (term->op) {
	case TE_OP_SEQ:
	case TE_OP_CATCH:
		rest = program_alloc(sizeof(*rest));
		*rest = (struct rest){ term->right, term->op == TE_OP_CATCH,
				       path.rest };
		path.rest = rest;
		run(walk, path, term->left);
		break;
	case TE_OP_CHOOSE:
		run(walk, path, term->left);
		run(walk, path, term->right);
		break;
	case TE_OP_PREFER:
		prefer(walk, path, term);
		break;
	case TE_OP_CALL:
		term = answer_of(term, &path.datum);
		if (!walk->party->mute)
			run(walk, path, term);
		break;
	case TE_OP_SEND:
	case TE_OP_RECV:
	case TE_OP_LEASE:
	case TE_OP_MEET:
		stop(walk, &path, term);
		break;
	default:
		if (pass(walk, &path, term))
			go_on(walk, path);
	}
}

static struct walk new_walk(const struct inquiry *inquiry, unsigned int party)
{
	return (struct walk){
		.inquiry = inquiry,
		.party = &inquiry->world->parties[party],
		.position = program_alloc(sizeof(struct position)),
	};
}

struct position *first_position(const struct inquiry *inquiry,
				unsigned int party)
{
	struct walk walk = new_walk(inquiry, party);
	struct path path = {
		.party = party,
		.leases = inquiry->world->leases[walk.party->process],
	};

	run(&walk, path, walk.party->event);
	return walk.position;
}

/* The same value gives the same pointer, by which the solver knows where it has been. */
static struct position *go_past(const struct inquiry *inquiry,
				struct path *path, const struct datum *yield,
				int message)
{
	struct position *position = path->sequels;
	__u64 hash = mix(hash_datum(yield), message);
	struct path later;
	struct walk walk;

	while (position && position->yield != hash)
		position = position->other;
	if (position)
		return position;

	walk = new_walk(inquiry, path->party);
	walk.position->yield = hash;
	walk.position->other = path->sequels;
	path->sequels = walk.position;
	later = *path;
	later.datum = *yield;
	if (message >= 0)
		record(&later, path->offer)->message = message;
	go_on(&walk, later);
	return walk.position;
}

struct position *next_position(const struct inquiry *inquiry, struct path *path,
			       const struct datum *yield)
{
	return go_past(inquiry, path, yield, -1);
}

/* The same, for a receive that takes a posted message. */
struct position *position_with(const struct inquiry *inquiry, struct path *path,
			       unsigned int message)
{
	struct datum yield = inquiry->world->queues.list[message].datum;

	if (!(path->offer->flags & TE_NODE_SENDER))
		yield.sender = 0;
	return go_past(inquiry, path, &yield, message);
}
