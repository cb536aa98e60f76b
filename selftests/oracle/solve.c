// SPDX-License-Identifier: GPL-2.0
/* The brute force: from each state, make every step that any parties could make. */
#include <assert.h>
#include <stdint.h>
#include <string.h>

#include "path.h"

#define SEEN_BITS 20

/**
 * struct solver - one search
 * @inquiry: what it looks for
 * @parties: who may take part
 * @members: who has made a step, or must take part
 * @taken: a bit for each posted message that they have taken
 * @linked: with queues, for each party, those to whom steps with partners have linked it
 * @at: where each party stands
 * @ends: the members' whole paths, once it has succeeded
 * @nr_seen: the states that it has been in
 */
struct solver {
	struct inquiry inquiry;
	unsigned int parties;
	unsigned int members;
	__u32 taken;
	unsigned int linked[MAX_PARTIES];
	struct position *at[MAX_PARTIES];
	struct path *ends[MAX_PARTIES];
	unsigned int nr_seen;
};

/* An entry of an earlier search is a free one. */
static struct {
	__u32 search;
	__u32 check;
} seen[1 << SEEN_BITS];
static __u32 searches;

static bool solve(struct solver *solver);

static bool is_new(struct solver *solver)
{
	__u64 hash = solver->members;
	unsigned int party, i;

	for_each_party(party, solver->members)
		hash = mix(hash + solver->linked[party],
			   (uintptr_t)solver->at[party]);
	/* Most searches are small, and should stay in a few cache lines. */
	for (i = hash % 1024; seen[i].search == searches;) {
		if (seen[i].check == hash >> 32)
			return false;
		i = (i + (hash >> 10 | 1)) % (1 << SEEN_BITS);
	}
	solver->nr_seen++;
	assert(solver->nr_seen < 1 << (SEEN_BITS - 1));
	seen[i].search = searches;
	seen[i].check = hash >> 32;
	return true;
}

/* Try each way for the members in @left to finish where they stand. */
static bool finish(struct solver *solver, unsigned int left, bool spared)
{
	unsigned int party;

	if (!left)
		return (spared || !solver->inquiry.spared) &&
		       pools_allow(&solver->inquiry, solver->ends) &&
		       queues_allow(&solver->inquiry, solver->ends);
	party = __builtin_ctz(left);
	for (struct path *path = solver->at[party]->paths; path;
	     path = path->other) {
		solver->ends[party] = path;
		if (!path->offer &&
		    finish(solver, left & (left - 1), spared || path->spared))
			return true;
	}
	solver->ends[party] = NULL;
	return false;
}

static bool has_queues(const struct solver *solver)
{
	return solver->inquiry.world->program->features & WITH_QUEUES;
}

static void link_parties(struct solver *solver, struct path *const *paths,
			 unsigned int count)
{
	unsigned int all = 0, party;

	for (unsigned int i = 0; i < count && has_queues(solver); i++)
		all |= 1 << paths[i]->party | solver->linked[paths[i]->party];
	for_each_party(party, all)
		solver->linked[party] = all;
}

/* Strangers do not become one transaction by making room for each other's posts. */
static bool is_one_transaction(const struct solver *solver)
{
	unsigned int first = __builtin_ctz(solver->members);

	return !has_queues(solver) ||
	       (solver->linked[first] | 1 << first) == solver->members;
}

/* Move each of @paths past its offer, and go on from there. */
static bool step(struct solver *solver, struct path *const *paths,
		 const struct datum *yields, unsigned int count)
{
	struct position *before[MAX_PARTIES];
	unsigned int members = solver->members, linked[MAX_PARTIES];
	bool stuck = false;

	memcpy(linked, solver->linked, sizeof(linked));
	link_parties(solver, paths, count);
	for (unsigned int i = 0; i < count; i++) {
		struct position **at = &solver->at[paths[i]->party];

		before[i] = *at;
		*at = next_position(&solver->inquiry, paths[i], &yields[i]);
		stuck |= !(*at)->paths;
		solver->members |= 1 << paths[i]->party;
	}
	if (!stuck && solve(solver))
		return true;
	for (unsigned int i = 0; i < count; i++)
		solver->at[paths[i]->party] = before[i];
	memcpy(solver->linked, linked, sizeof(linked));
	solver->members = members;
	return false;
}

static bool rendezvous(struct solver *solver, struct path *from,
		       struct path *to)
{
	const struct party *sender =
		&solver->inquiry.world->parties[from->party];
	struct datum yields[] = { operand_of(from, from->offer), {} };
	struct path *paths[] = { to, from };

	if (yields[0].has_channel && !(to->offer->flags & TE_NODE_FDS))
		return false;
	yields[0].aux = 0;
	yields[0].sender =
		to->offer->flags & TE_NODE_SENDER ? sender->process + 1 : 0;
	return step(solver, paths, yields, 2);
}

static bool send(struct solver *solver, struct path *from)
{
	unsigned int party;

	for_each_party(party, solver->parties & ~(1 << from->party)) {
		for (struct path *to = solver->at[party]->paths; to;
		     to = to->other) {
			if (to->offer && to->offer->op == TE_OP_RECV &&
			    to->offer->object == from->offer->object &&
			    rendezvous(solver, from, to))
				return true;
		}
	}
	return false;
}

/* An event that is one receive has no reason to take any message but the oldest. */
static bool take_posted(struct solver *solver, struct path *to)
{
	const struct world *world = solver->inquiry.world;
	struct position **at = &solver->at[to->party], *before = *at;
	unsigned int members = solver->members;

	for (unsigned int i = 0; i < world->queues.nr; i++) {
		const struct message *message = &world->queues.list[i];

		if (message->channel != to->offer->object || message->holder ||
		    solver->taken & 1U << i)
			continue;
		*at = position_with(&solver->inquiry, to, i);
		solver->members |= 1 << to->party;
		solver->taken ^= 1U << i;
		if ((*at)->paths && solve(solver))
			return true;
		solver->taken ^= 1U << i;
		solver->members = members;
		*at = before;
		if (to->offer == world->parties[to->party].event)
			break;
	}
	return false;
}

static bool meet(struct solver *solver, struct path **paths, unsigned int count)
{
	__u32 len = count * sizeof(__u32), end = 0, *all;
	struct datum yields[MAX_PARTIES];

	for (unsigned int rank = 0; rank < count; rank++) {
		yields[rank] = operand_of(paths[rank], paths[rank]->offer);
		len += yields[rank].len;
	}
	all = program_alloc(len);
	for (unsigned int rank = 0; rank < count; rank++) {
		if (yields[rank].len)
			memcpy((__u8 *)&all[count] + end, yields[rank].data,
			       yields[rank].len);
		end += yields[rank].len;
		all[rank] = end;
		yields[rank] = (struct datum){ .data = (__u8 *)all,
					       .len = len,
					       .aux = rank };
	}
	return step(solver, paths, yields, count);
}

/* Add ever younger parties to the @count in @paths, until the meeting is full. */
static bool gather(struct solver *solver, struct path **paths,
		   unsigned int count)
{
	const struct party *parties = solver->inquiry.world->parties;
	const struct term *first = paths[0]->offer;
	unsigned int party;

	if (count == first->arg)
		return meet(solver, paths, count);
	for_each_party(party, solver->parties) {
		if (parties[party].born <=
		    parties[paths[count - 1]->party].born)
			continue;
		for (struct path *path = solver->at[party]->paths; path;
		     path = path->other) {
			paths[count] = path;
			if (path->offer && path->offer->op == TE_OP_MEET &&
			    path->offer->object == first->object &&
			    path->offer->arg == first->arg &&
			    gather(solver, paths, count + 1))
				return true;
		}
	}
	return false;
}

static bool solve(struct solver *solver)
{
	unsigned int party;

	if (!is_new(solver))
		return false;
	if (solver->members && is_one_transaction(solver) &&
	    finish(solver, solver->members, false))
		return true;
	for_each_party(party, solver->parties) {
		for (struct path *path = solver->at[party]->paths; path;
		     path = path->other) {
			struct path *paths[MAX_PARTIES] = { path };

			if (!path->offer)
				continue;
			if (path->offer->op == TE_OP_SEND ?
				    send(solver, path) :
			    path->offer->op == TE_OP_MEET ?
				    gather(solver, paths, 1) :
				    take_posted(solver, path))
				return true;
		}
	}
	return false;
}

/* Returns the members of a transaction among @parties that includes @members, or 0. */
static unsigned int search(struct solver *solver, unsigned int parties,
			   unsigned int members)
{
	unsigned int party;

	searches++;
	solver->parties = parties;
	for_each_party(party, parties) {
		solver->at[party] = first_position(&solver->inquiry, party);
		solver->members = 1 << party;
		if (!members && finish(solver, solver->members, false))
			return solver->members;
	}
	solver->members = members;
	return solve(solver) ? solver->members : 0;
}

unsigned int find_transaction(const struct world *world)
{
	struct solver solver = { .inquiry.world = world };

	return search(&solver, world->waiting, 0);
}

static bool replay(struct solver *solver, const struct world *world,
		   unsigned int members)
{
	*solver = (struct solver){ .inquiry = { .world = world,
						.replay = true } };
	return !(members & ~world->waiting) && search(solver, members, members);
}

bool apply_transaction(struct world *world, unsigned int members)
{
	struct solver solver;
	unsigned int party;

	if (!replay(&solver, world, members))
		return false;
	for_each_party(party, members)
		settle_leases(world, solver.ends[party]);
	if (world->shown)
		world->queues = *world->shown;
	world->waiting &= ~members;
	return true;
}

unsigned int find_better(const struct world *world, unsigned int members)
{
	struct inquiry inquiry = { .world = world };
	struct solver solver;
	unsigned int party;

	if (!replay(&solver, world, members))
		return 0;
	for_each_party(party, members)
		inquiry.concessions[party] = solver.ends[party]->deeds;

	for_each_party(party, members) {
		for (const struct deed *deed = inquiry.concessions[party]; deed;
		     deed = deed->earlier) {
			if (deed->term->op != TE_OP_PREFER)
				continue;
			inquiry.spared = deed->term;
			solver = (struct solver){ .inquiry = inquiry };
			if (search(&solver, world->waiting, 1 << party))
				return solver.members;
		}
	}
	return 0;
}
