// SPDX-License-Identifier: GPL-2.0
/* What pools allow. Takes see a pool as it was before their transaction. */
#include "path.h"

static unsigned int pool_of(__u8 lease)
{
	return lease >> LEASE_POOL_SHIFT;
}

static bool shares(__u8 lease)
{
	return !(lease & (LEASE_SLOTS | LEASE_UNKNOWN));
}

/* The index of the lease that a give ends, or -1. */
int find_lease(const struct leases *leases, unsigned int pool, __u64 slot)
{
	int i = leases->nr;

	while (i--) {
		__u8 lease = leases->list[i];

		if (pool_of(lease) == pool &&
		    (slot == TE_ANY_SLOT || lease & 1 << slot))
			break;
	}
	return i;
}

static bool contains(const struct term *term, enum te_op op)
{
	return term->op == op || (term->right && (contains(term->left, op) ||
						  contains(term->right, op)));
}

static bool lacks(const struct leases *leases, const struct term *term)
{
	if (term->right)
		return lacks(leases, term->left) || lacks(leases, term->right);
	return term->op == TE_OP_GIVE &&
	       find_lease(leases, term->object, term->arg) < 0;
}

bool gives_what_it_lacks(const struct world *world, unsigned int party)
{
	const struct term *event = world->parties[party].event;

	return !contains(event, TE_OP_TAKE) && !contains(event, TE_OP_CALL) &&
	       lacks(&world->leases[world->parties[party].process], event);
}

/* Whether @term can be passed whatever the others, the values and the time. */
static bool is_trivial(const struct term *term)
{
	switch (term->op) {
	case TE_OP_SEQ:
		return is_trivial(term->left) && is_trivial(term->right);
	case TE_OP_CHOOSE:
	case TE_OP_PREFER:
		return is_trivial(term->left) || is_trivial(term->right);
	case TE_OP_CATCH:
		return is_trivial(term->left);
	default:
		return term->op == TE_OP_ALWAYS || term->op == TE_OP_BIND ||
		       term->op == TE_OP_MARK;
	}
}

/* A bit for each count, 0 for sharing, of a take that is all that @term needs. */
static unsigned int sole_takes(const struct term *term, unsigned int pool)
{
	unsigned int counts = 0;

	if (term->op == TE_OP_TAKE)
		return term->object == pool ? 1 << term->arg : 0;
	if (term->right && (term->op != TE_OP_SEQ || is_trivial(term->right)))
		counts |= sole_takes(term->left, pool);
	if (term->op == TE_OP_CHOOSE ||
	    (term->op == TE_OP_SEQ && is_trivial(term->left)))
		counts |= sole_takes(term->right, pool);
	return counts;
}

static bool takes_from(const struct term *term, unsigned int pool)
{
	if (term->right)
		return takes_from(term->left, pool) ||
		       takes_from(term->right, pool);
	return term->op == TE_OP_TAKE && term->object == pool;
}

/*
 * Whether @take must be admitted: no sole waiter can be ahead of it in the line.
 * A sync whose takes are all behind continuations joins when they are revealed.
 */
static bool is_first(const struct world *world, const struct party *taker,
		     const struct term *take)
{
	bool in_line = takes_from(taker->event, take->object);
	unsigned int i;

	for_each_party(i, world->waiting) {
		const struct party *other = &world->parties[i];

		if (other != taker && (!in_line || other->born < taker->born) &&
		    sole_takes(other->event, take->object))
			return false;
	}
	return true;
}

/* Whether @take may be admitted: it leaves what older sole waiters ask for. */
static bool leaves_enough(const struct world *world, struct path *const *ends,
			  const struct party *taker, const struct term *take,
			  int room)
{
	unsigned int i;

	for_each_party(i, world->waiting) {
		const struct party *other = &world->parties[i];
		unsigned int counts = sole_takes(other->event, take->object);

		if (ends[i] || other->born > taker->born || !counts)
			continue;
		if (take->arg ? counts & 1 : counts > 1)
			return false;
		room -= 31 - __builtin_clz(counts);
	}
	return (int)take->arg <= room;
}

static bool shows_ending(const __u8 *endings, const struct deed *take)
{
	unsigned int slots = take->lease & LEASE_SLOTS ?: 1, worst = 0;

	for (int slot = 0; slot < MAX_SLOTS; slot++) {
		if (slots & 1 << slot && endings[slot] > worst)
			worst = endings[slot];
	}
	return take->ending == worst;
}

/* The use of one pool, by leases or by a transaction. */
struct use {
	unsigned int slots;
	unsigned int count;
	bool shared;
};

static struct use leased(const struct world *world, unsigned int pool)
{
	struct use use = {};

	for (int process = 0; process < PROCESSES; process++) {
		for (int i = 0; i < world->leases[process].nr; i++) {
			__u8 lease = world->leases[process].list[i];

			if (pool_of(lease) != pool)
				continue;
			use.slots |= lease & LEASE_SLOTS;
			use.shared |= shares(lease);
		}
	}
	use.count = __builtin_popcount(use.slots);
	return use;
}

static bool admits(const struct inquiry *inquiry, struct path *const *ends,
		   unsigned int party, const struct deed *deed, int room)
{
	const struct world *world = inquiry->world;
	const struct party *taker = &world->parties[party];

	if (!inquiry->replay)
		return is_first(world, taker, deed->term);
	return leaves_enough(world, ends, taker, deed->term, room) &&
	       shows_ending(world->endings[deed->term->object], deed);
}

static bool pool_allows(const struct inquiry *inquiry, struct path *const *ends,
			unsigned int pool)
{
	struct use held = leased(inquiry->world, pool), taken = {};
	unsigned int room = inquiry->world->program->slots[pool] - held.count;
	unsigned int lowest = 0;

	for (int i = 0; i < MAX_PARTIES; i++) {
		for (const struct deed *deed = ends[i] ? ends[i]->deeds : NULL;
		     deed; deed = deed->earlier) {
			if (deed->term->op != TE_OP_TAKE ||
			    deed->term->object != pool)
				continue;
			if (!admits(inquiry, ends, i, deed, room))
				return false;
			taken.slots |= deed->lease & LEASE_SLOTS;
			taken.count += deed->term->arg;
			taken.shared |= shares(deed->lease);
		}
	}
	if (taken.count > room ||
	    ((held.shared || taken.shared) && (held.count || taken.count)))
		return false;
	for (unsigned int i = 0; i < taken.count; i++)
		lowest |= 1 << __builtin_ctz(~(held.slots | lowest));
	return !inquiry->replay || taken.slots == lowest;
}

/* @ends has the whole path of each member, and NULL for the other parties. */
bool pools_allow(const struct inquiry *inquiry, struct path *const *ends)
{
	for (unsigned int pool = 0; pool < POOLS; pool++) {
		if (!pool_allows(inquiry, ends, pool))
			return false;
	}
	return true;
}

/* A sharer's ending is shown as that of slot 0. */
static void end_lease(struct world *world, __u8 lease, enum te_ending ending)
{
	for (int slot = 0; slot < MAX_SLOTS; slot++) {
		if ((lease & LEASE_SLOTS ?: 1) & 1 << slot)
			world->endings[pool_of(lease)][slot] = ending;
	}
}

void settle_leases(struct world *world, const struct path *end)
{
	for (const struct deed *deed = end->deeds; deed; deed = deed->earlier) {
		if (deed->term->op == TE_OP_GIVE)
			end_lease(world, deed->lease, TE_ENDED_GIVEN);
	}
	world->leases[world->parties[end->party].process] = end->leases;
}

void end_leases(struct world *world, unsigned int process,
		enum te_ending ending)
{
	struct leases *leases = &world->leases[process];

	while (leases->nr)
		end_lease(world, leases->list[--leases->nr], ending);
}
