// SPDX-License-Identifier: GPL-2.0
/*
 * Looking ahead along one member's event, with no partner.
 *
 * The walk follows the points that every path from the member's place goes through, and
 * stops where that is no longer known. It finds a comparison that is bound to fail,
 * however many steps lie before it, so the search goes straight back to the choice that
 * was to blame. And it adds up the steps on the way, for supply.c to weigh.
 */
#include "engine/event/event.h"
#include "engine/search/prune.h"

/* The most ticks that it may take to tell that a detour is futile. */
#define MAX_SCREENING 4096

enum sight {
	/* The walk goes on. */
	CLEAR,
	/* It can tell no more. */
	OBSCURE,
	/* No path gets past this point. */
	BARRED,
};

/* The index of the demand that @step belongs to, or TE_NONE if there is no room. */
static s32 demand_of(struct te_outlook *outlook, const struct te_point *step)
{
	for (u32 i = outlook->nr_demands; i--;) {
		if (te_share_a_supply(outlook->demands[i].step, step))
			return (s32)i;
	}
	if (outlook->nr_demands == TE_MAX_DEMANDS)
		return TE_NONE;
	outlook->demands[outlook->nr_demands] =
		(struct te_demand){ .step = step };
	return (s32)outlook->nr_demands++;
}

static enum sight see_step(struct te_outlook *outlook,
			   const struct te_point *step, struct te_guess *guess)
{
	s32 demand = demand_of(outlook, step);

	if (demand == TE_NONE)
		return OBSCURE;
	outlook->demands[demand].count++;
	*guess = (struct te_guess){};
	if (step->ops->accept && outlook->nr_intakes < TE_MAX_INTAKES) {
		guess->intake = &outlook->intakes[outlook->nr_intakes++];
		*guess->intake = (struct te_intake){ .demand = demand };
	}
	return CLEAR;
}

static u32 binding_of(const struct te_outlook *outlook, u32 source)
{
	u32 i = 0;

	while (i < outlook->nr_bindings && outlook->variables[i] != source)
		i++;
	return i;
}

/* Once there is no room, no other variable is known any more. */
static void see_binding(struct te_outlook *outlook, const struct te_point *bind,
			struct te_guess guess)
{
	u32 i = binding_of(outlook, TE_SOURCE_VAR(bind->arg));

	if (i == TE_MAX_BINDINGS)
		return;
	outlook->nr_bindings += i == outlook->nr_bindings;
	outlook->variables[i] = TE_SOURCE_VAR(bind->arg);
	outlook->bindings[i] = guess;
}

static struct te_guess guess_operand(struct te_search *search,
				     const struct te_point *point,
				     struct te_guess guess)
{
	const struct te_outlook *outlook = &search->pruner->outlook;
	const struct te_yield *bound = NULL;
	u32 i;

	if (point->source == TE_SOURCE_LITERAL)
		return (struct te_guess){ .value = point->literal,
					  .known = true };
	if (point->source == TE_SOURCE_CURRENT)
		return guess;
	i = binding_of(outlook, point->source);
	if (i < outlook->nr_bindings)
		return outlook->bindings[i];
	if (i < TE_MAX_BINDINGS && outlook->member != TE_NONE)
		bound = te_variable(search, outlook->member, point->source);
	return (struct te_guess){ .value = bound ? bound->value : NULL,
				  .known = bound };
}

/* 1 if @relation puts its left side above its right, -1 if below, and otherwise 0. */
static int slope(u32 relation)
{
	return (relation == TE_CMP_GT || relation == TE_CMP_GE) -
	       (relation == TE_CMP_LT || relation == TE_CMP_LE);
}

/* The same relation, with its sides exchanged. There is none for a pattern. */
static u32 converse(u32 relation)
{
	if (!slope(relation))
		return relation;
	return relation + slope(relation) * (TE_CMP_LT - TE_CMP_GT);
}

/* The value of @intake must stand in @relation to @other. */
static void constrain(struct te_intake *intake, u32 relation, bool binary,
		      struct te_guess other)
{
	struct te_intake guard = { .bound = other.value,
				   .relation = relation,
				   .binary = binary,
				   .guarded = other.known };

	if (!intake || intake->guarded)
		return;
	/* What is above something that is above a bound is above that bound too. */
	if (other.intake && other.intake->binary == binary &&
	    slope(relation) * slope(other.intake->relation) > 0)
		guard = *other.intake;
	guard.demand = intake->demand;
	*intake = guard;
}

static enum sight see_comparison(struct te_search *search,
				 const struct te_point *point,
				 struct te_guess left)
{
	struct te_guess right = guess_operand(search, point, left);
	bool binary = point->flags & TE_NODE_BINARY;

	if (left.known && right.known) {
		search->ticks += te_value_len(left.value) / 64;
		if (te_compare(point->arg, binary, left.value, right.value))
			return CLEAR;
		search->looks++;
		return BARRED;
	}
	constrain(left.intake, point->arg, binary, right);
	if (point->arg != TE_CMP_GLOB)
		constrain(right.intake, converse(point->arg), binary, left);
	return CLEAR;
}

static void add_menu(struct te_outlook *outlook, u64 demands)
{
	u32 i = 0;

	while (i < outlook->nr_menus && outlook->menus[i].demands != demands)
		i++;
	if (i == TE_MAX_MENUS)
		return;
	if (i == outlook->nr_menus)
		outlook->menus[outlook->nr_menus++] =
			(struct te_menu){ .demands = demands };
	outlook->menus[i].count++;
}

/* Of a choice it sees only whether every path comes out at its end, and needs a step for that. */
static enum sight see_choice(struct te_search *search,
			     const struct te_point *choice)
{
	struct te_outlook *outlook = &search->pruner->outlook;
	u32 nr_pending = 0;
	u64 demands = 0;

	for (const struct te_point *point = choice;;) {
		search->ticks++;
		if (point->left) {
			if (nr_pending == TE_MAX_NESTING)
				return OBSCURE;
			outlook->pending[nr_pending++] = point->right;
			point = point->left;
			continue;
		}
		if (point->op == TE_OP_FAIL || te_is_opaque(point))
			return OBSCURE;
		if (point->op == TE_OP_BIND)
			see_binding(outlook, point, (struct te_guess){});
		if (point->ops) {
			s32 demand = demand_of(outlook, point);

			if (demand == TE_NONE)
				return OBSCURE;
			demands |= 1ULL << demand;
		}
		if (!nr_pending)
			break;
		point = outlook->pending[--nr_pending];
	}
	if (!(choice->within & TE_UNBLOCKED))
		add_menu(outlook, demands);
	return CLEAR;
}

/* See @point, which is a leaf or a choice, and update the @guess at the current value. */
static enum sight see(struct te_search *search, const struct te_point *point,
		      struct te_guess *guess)
{
	struct te_outlook *outlook = &search->pruner->outlook;

	if (point->ops)
		return see_step(outlook, point, guess);
	switch (point->op) {
	case TE_OP_NEVER:
		return BARRED;
	case TE_OP_ALWAYS:
	case TE_OP_FAIL:
		*guess = guess_operand(search, point, *guess);
		return CLEAR;
	case TE_OP_BIND:
		see_binding(outlook, point, *guess);
		return CLEAR;
	case TE_OP_MARK:
	case TE_OP_FILTER:
		return CLEAR;
	case TE_OP_COMPARE:
		return see_comparison(search, point, *guess);
	default:
		break;
	}

	*guess = (struct te_guess){};
	if (point->left)
		return see_choice(search, point);
	/* When the time comes, its sync searches for itself. */
	if (point->op == TE_OP_AFTER && point->arg > te_port_now())
		return BARRED;
	return te_is_opaque(point) ? OBSCURE : CLEAR;
}

static void clear_outlook(struct te_search *search, s32 member)
{
	struct te_outlook *outlook = &search->pruner->outlook;

	memset(outlook, 0, offsetof(struct te_outlook, demands));
	outlook->member = member;
}

/* Fill in the outlook of @member from @point on. Returns false if no path gets to its end. */
static bool look_ahead(struct te_search *search, s32 member,
		       const struct te_point *point, struct te_guess guess)
{
	const struct te_point *goal = NULL;
	enum sight sight = CLEAR;

	clear_outlook(search, member);
	if (member != TE_NONE && te_place_of(search, member)->must_prefer)
		goal = te_goal(search)->prefer;
	while (sight == CLEAR && !te_is_end(point)) {
		search->ticks++;
		if (point->op == TE_OP_SEQ || point->op == TE_OP_CATCH ||
		    point == goal) {
			point = point->left;
			continue;
		}
		sight = see(search, point, &guess);
		point = point->op == TE_OP_FAIL ? point->handler : point->next;
	}
	return sight != BARRED;
}

static struct te_guess current_value(const struct te_place *place)
{
	return (struct te_guess){ .value = place->yield.value, .known = true };
}

static bool judge_outlook(struct te_search *search, s32 member)
{
	const struct te_place *place = te_place_of(search, member);

	if (!look_ahead(search, member, place->point, current_value(place)))
		return true;
	if (!te_falls_short(search))
		return false;
	/* What is short may yet come from a continuation, which only exploring would find. */
	if (te_exploring(search))
		return te_nothing_is_hidden(search);
	search->matched = true;
	return true;
}

/* Whether @member cannot get to its end. A look that finds nothing uses up credit. */
bool te_is_hopeless(struct te_search *search, s32 member)
{
	u32 ticks = search->ticks;

	if (search->pruner->credit <= 0)
		return false;
	if (judge_outlook(search, member))
		return true;
	search->pruner->credit -= search->ticks - ticks;
	return false;
}

/* Whether the receiver may get to its end if @later, of another sync, meets the offer of @target. */
static bool may_pair(struct te_search *search, s32 target,
		     const struct te_point *later)
{
	const struct te_place *place = te_place_of(search, target);
	struct te_guess sent = { .value = later->literal,
				 .known = later->source == TE_SOURCE_LITERAL };

	if (later->ops->bring)
		return look_ahead(search, target, place->point->next, sent);
	clear_outlook(search, target);
	sent = guess_operand(search, place->point, current_value(place));
	return look_ahead(search, TE_NONE, later->next, sent);
}

/*
 * Whether no detour can make @member a partner for its target, because a refusal follows
 * each offer that it could come to. Without this, a ring of parties that each accept only
 * their neighbour would be built in every order before the first of them said no.
 */
bool te_detour_is_futile(struct te_search *search, s32 member)
{
	const struct te_graph *graph = te_sync_of(search, member)->graph;
	s32 target = te_place_of(search, member)->target;
	const struct te_point *offer = te_place_of(search, target)->point;
	u32 ticks = search->ticks, i;

	if (search->pruner->credit <= 0 || graph->nr_opaque ||
	    offer->ops->company != TE_IN_PAIR)
		return false;
	for (i = 0; i < graph->nr_points; i++) {
		const struct te_point *later = &graph->points[i];

		if (++search->ticks - ticks > MAX_SCREENING)
			break;
		if (later->ops && te_offers_match(offer, later) &&
		    may_pair(search, target, later))
			break;
	}
	if (i == graph->nr_points)
		return true;
	search->pruner->credit -= search->ticks - ticks;
	return false;
}
