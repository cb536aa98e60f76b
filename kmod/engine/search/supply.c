// SPDX-License-Identifier: GPL-2.0
/*
 * Counting. A member that needs more partners or slots than there are cannot finish, in
 * whatever order it tries them. Every count of a supply here errs upwards.
 */
#include "engine/base/memo.h"
#include "engine/event/event.h"
#include "engine/search/prune.h"

/* The most comparisons whose partners are counted in one look. */
#define MAX_GUARDS 4
/* The most ticks that it may take to count a supply, or to tell that nothing is hidden. */
#define MAX_SURVEY 32768

static bool is_done(struct te_search *search, const struct te_sync *sync)
{
	s32 member = te_search_find(search, sync);

	return member != TE_NONE &&
	       te_place_of(search, member)->status == TE_DONE;
}

static bool refuses(struct te_search *search, const struct te_intake *guard,
		    const struct te_value *value)
{
	te_search_weigh(search, value);
	return !te_compare(guard->relation, guard->binary, value, guard->bound);
}

/* How many steps @sync can make by way of its @point in an index, which @guard accepts. */
static u32 supply_of(struct te_search *search, const struct te_sync *sync,
		     const struct te_point *point, u8 before,
		     const struct te_intake *guard)
{
	const struct te_graph *graph = sync->graph;
	/* A point of an answer may be gone, and must not be looked at. */
	bool lasts = point >= graph->points &&
		     point < graph->points + graph->nr_points;
	u32 repeats = lasts ? READ_ONCE(point->repeats) : TE_MANY_REPEATS;

	if (is_done(search, sync))
		return 0;
	if (guard && !repeats && point->source == TE_SOURCE_LITERAL &&
	    refuses(search, guard, point->literal))
		return 0;
	/* A path has only one first step with a partner. */
	if (!(before & TE_PARTNERED))
		return 1;
	return repeats == TE_MANY_REPEATS ? TE_PLENTY : 1 + repeats;
}

/* What the object itself has left for steps like @step. */
static u32 count_own(struct te_search *search, const struct te_point *step)
{
	u32 supply = step->ops->supply ? step->ops->supply(step) : TE_PLENTY;

	for (s32 i = 0; i < search->counts.changes && supply; i++) {
		const struct te_point *made = search->changes[i].step;

		supply -= supply < TE_PLENTY && te_share_a_supply(made, step);
	}
	search->ticks += search->counts.changes / 4;
	return supply;
}

/* These two stop counting at @enough, and say that too when there are too many to go through. */
static u32 count_waiting(struct te_search *search, const struct te_point *step,
			 const struct te_intake *guard, u32 enough)
{
	struct te_cursor cursor = { .since = TE_FOREVER };
	u32 supply = 0, until = search->ticks + MAX_SURVEY;

	while (supply < enough && search->ticks < until) {
		u8 before;
		struct te_sync *sync = te_index_next(step, &cursor, &before);

		if (!sync)
			return supply;
		search->ticks += 2;
		supply += supply_of(search, sync, cursor.point, before, guard);
		te_sync_put(sync);
	}
	return enough;
}

/* A hunt that runs out also has the object announce its next value. */
static u32 count_stored(struct te_search *search, const struct te_point *step,
			const struct te_intake *guard, u32 enough)
{
	/* What the guard of @step has refused may do for the other steps. */
	struct te_point any = { .object = step->object, .graph = step->graph };
	u32 supply = 0, until = search->ticks + MAX_SURVEY;
	struct te_hunt hunt = {};

	while (supply < enough && search->ticks < until) {
		step->ops->hunt(&any, &hunt, search->changes,
				search->counts.changes);
		if (!hunt.yield.value)
			return supply;
		search->ticks += 2 + search->counts.changes / 16;
		supply += !guard || !refuses(search, guard, hunt.yield.value);
	}
	te_value_release(hunt.yield.value);
	return enough;
}

/* How many more steps like @step can be made, but no more than @enough. */
static u32 count_supply(struct te_search *search, const struct te_point *step,
			const struct te_intake *guard, u32 enough)
{
	u32 supply = min(count_own(search, step), enough);

	if (te_needs_partner(step))
		supply += count_waiting(search, step, guard, enough - supply);
	if (te_has_stored(step))
		supply += count_stored(search, step, guard, enough - supply);
	return supply;
}

/* Whether the supplies of @demands, a set, are too small for all that can draw on no other. */
static bool set_falls_short(struct te_search *search, u64 demands)
{
	const struct te_outlook *outlook = &search->pruner->outlook;
	u32 lacking = 0;

	for (u32 i = 0; i < outlook->nr_menus; i++) {
		if (!(outlook->menus[i].demands & ~demands))
			lacking += outlook->menus[i].count;
	}
	for (u32 i = 0; i < outlook->nr_demands; i++) {
		if (demands >> i & 1)
			lacking += outlook->demands[i].count;
	}
	for (u32 i = 0; i < outlook->nr_demands && lacking; i++) {
		if (demands >> i & 1)
			lacking -= count_supply(search,
						outlook->demands[i].step, NULL,
						lacking);
	}
	return lacking;
}

static bool same_guard(const struct te_intake *a, const struct te_intake *b)
{
	return b->guarded && a->demand == b->demand &&
	       a->relation == b->relation && a->binary == b->binary &&
	       te_value_hash(a->bound) == te_value_hash(b->bound);
}

/* Count the intakes with the guard of the one at @first, and strike out the later of them. */
static u32 collect_guarded(struct te_search *search, u32 first)
{
	struct te_outlook *outlook = &search->pruner->outlook;
	u32 count = 1;

	for (u32 i = first + 1; i < outlook->nr_intakes; i++) {
		if (same_guard(&outlook->intakes[first],
			       &outlook->intakes[i])) {
			outlook->intakes[i].guarded = false;
			count++;
		}
	}
	search->ticks += (outlook->nr_intakes - first) / 4;
	return count;
}

/* Only a shortage tells anything of the values, so only then do they count as looked at. */
static bool a_guard_falls_short(struct te_search *search)
{
	const struct te_outlook *outlook = &search->pruner->outlook;
	u32 guards = 0, looks = search->looks;

	for (u32 i = 0; i < outlook->nr_intakes && guards < MAX_GUARDS; i++) {
		const struct te_intake *guard = &outlook->intakes[i];
		const struct te_point *step =
			outlook->demands[guard->demand].step;
		u32 count;

		if (!guard->guarded)
			continue;
		guards++;
		count = collect_guarded(search, i);
		if (count_supply(search, step, guard, count) < count)
			return true;
	}
	search->looks = looks;
	return false;
}

/* Whether the outlook asks for more than the objects and their indexes have. */
bool te_falls_short(struct te_search *search)
{
	const struct te_outlook *outlook = &search->pruner->outlook;
	u64 all_menus = 0;

	for (u32 i = 0; i < outlook->nr_demands; i++) {
		if (outlook->demands[i].count &&
		    set_falls_short(search, 1ULL << i))
			return true;
	}
	for (u32 i = 0; i < outlook->nr_menus; i++) {
		all_menus |= outlook->menus[i].demands;
		if (set_falls_short(search, outlook->menus[i].demands))
			return true;
	}
	if (outlook->nr_menus > 1 && set_falls_short(search, all_menus))
		return true;
	return a_guard_falls_short(search);
}

/**
 * struct survey - a walk over all the syncs that a member could come to meet
 * @search: the search
 * @nr_leads: how many of te_pruner.leads are in use
 * @until: the tick at which it gives up
 */
struct survey {
	struct te_search *search;
	u32 nr_leads;
	u32 until;
};

/* These return false if something may be hidden. */
static bool add_lead(struct survey *survey, const struct te_point *step)
{
	struct te_lead *leads = survey->search->pruner->leads;

	survey->search->ticks++;
	if (!te_needs_partner(step) || !READ_ONCE(te_partners_of(step)->count))
		return true;
	for (u32 i = 0; i < survey->nr_leads; i++) {
		if (leads[i].object == step->object &&
		    leads[i].ops == step->ops && leads[i].arg == step->arg)
			return true;
	}
	if (survey->nr_leads == TE_MAX_DEMANDS)
		return false;
	leads[survey->nr_leads++] = (struct te_lead){
		.object = te_object_get(step->object),
		.ops = step->ops,
		.arg = step->arg,
	};
	return true;
}

static bool add_leads(struct survey *survey, const struct te_point *offers)
{
	while (offers && survey->search->ticks < survey->until &&
	       add_lead(survey, offers))
		offers = offers->older;
	return !offers;
}

static bool survey_sync(struct survey *survey, struct te_sync *sync)
{
	const struct te_memo *memo;
	bool known;

	te_port_lock(&sync->latch);
	/* Pairs with the release in consult(). */
	memo = smp_load_acquire(&sync->memo);
	known = !(sync->graph->nr_opaque + (memo ? memo->nr_opaque : 0)) &&
		add_leads(survey, sync->offers) &&
		add_leads(survey, memo ? memo->offers : NULL);
	te_port_unlock(&sync->latch);
	return known;
}

/* The member of the outlook is left out: it gets no further than that shows. */
static bool follow(struct survey *survey, const struct te_lead *lead)
{
	struct te_search *search = survey->search;
	struct te_cursor cursor = { .since = TE_FOREVER };
	const struct te_point offer = {
		.object = lead->object,
		.ops = lead->ops,
		.arg = lead->arg,
		.graph = te_sync_of(search, search->pruner->outlook.member)
				 ->graph,
	};
	struct te_sync *sync;
	bool known = true;
	u8 before;

	while (known && (sync = te_index_next(&offer, &cursor, &before))) {
		search->ticks += 2;
		known = is_done(search, sync) || survey_sync(survey, sync);
		te_sync_put(sync);
	}
	return known;
}

/*
 * Whether the indexes have all the offers that the outlook could ever lead to: no sync
 * within its reach, or within that of another member, has a question left to answer.
 */
bool te_nothing_is_hidden(struct te_search *search)
{
	const struct te_pruner *pruner = search->pruner;
	const struct te_outlook *outlook = &pruner->outlook;
	struct survey survey = { .search = search,
				 .until = search->ticks + MAX_SURVEY };
	bool known = true;

	for (u32 i = 0; i < outlook->nr_demands && known; i++)
		known = add_lead(&survey, outlook->demands[i].step);
	for (s32 i = 0; i < search->counts.members && known; i++) {
		if (i != outlook->member &&
		    te_place_of(search, i)->status != TE_DONE)
			known = survey_sync(&survey, te_sync_of(search, i));
	}
	for (u32 i = 0; i < survey.nr_leads && known; i++)
		known = follow(&survey, &pruner->leads[i]);
	while (survey.nr_leads)
		te_object_put(pruner->leads[--survey.nr_leads].object);
	return known;
}
