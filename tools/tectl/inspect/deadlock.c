// SPDX-License-Identifier: MIT
/*
 * Finding deadlocks. A cycle of waits is not one if a member has another branch,
 * or if a holder outside the cycle can free enough slots. So all waiters are
 * presumed stuck, and one is cleared if it could end once the cleared ones have
 * given back what they hold. A partner may yet come to any channel, and time
 * passes, so only pools keep a waiter stuck.
 */
#include <stdlib.h>

#include "base/error.h"
#include "diagnose.h"

/* The ways in which a step can be left. */
#define PASSES (1U << 0)
#define FAILS (1U << 1)

struct suspects {
	const struct diagnosis *diagnosis;
	const struct survey *survey;
	/* By the survey's indexes. */
	bool *stuck;
	/* For each stuck waiter, a link to another. */
	struct link *links;
	/* For each lease, a stuck waiter that its holder is, or waits for. */
	const struct waiter **keeps;
};

static bool is_stuck(const struct suspects *suspects,
		     const struct waiter *waiter)
{
	return waiter && suspects->stuck[waiter - suspects->survey->waiters];
}

static const struct waiter *keeper(const struct suspects *suspects, pid_t pid)
{
	const struct diagnosis *diagnosis = suspects->diagnosis;
	const struct waiter *descendant = NULL;

	for (size_t i = 0; pid && i < diagnosis->nr_waiters; i++) {
		const struct waiter *waiter = diagnosis->waiters[i];

		if (!is_stuck(suspects, waiter))
			continue;
		if (pid_of(waiter) == pid)
			return waiter;
		if (!descendant && descends_from(pid_of(waiter), pid))
			descendant = waiter;
	}
	return descendant;
}

/* Whether @step is a take that stuck waiters block. If so, @link says how. */
static bool is_blocked(const struct suspects *suspects, const struct step *step,
		       struct link *link)
{
	const struct lease *leases = suspects->survey->leases;

	if (!needs_room(step) || !step->object)
		return false;
	*link = (struct link){ .step = step };
	if (has_room(step, suspects->keeps, leases)) {
		link->next = ahead_of(step);
		return is_stuck(suspects, link->next);
	}
	for (link->lease = step->object->leases; link->lease;
	     link->lease = link->lease->next) {
		link->next = suspects->keeps[link->lease - leases];
		if (link->next && conflicts(step, link->lease))
			return true;
	}
	return false;
}

static bool find_link(const struct suspects *suspects,
		      const struct waiter *waiter, struct link *link)
{
	for (size_t i = 0; i < waiter->nr_steps; i++)
		if (is_blocked(suspects, &waiter->steps[i], link))
			return true;
	return false;
}

/* The order of the steps outside the tree is unknown, so any may be a way out. */
static bool rest_passes(const struct suspects *suspects,
			const struct waiter *waiter)
{
	struct link link;

	for (size_t i = waiter->nr_tree; i < waiter->nr_steps; i++)
		if (!is_blocked(suspects, &waiter->steps[i], &link))
			return true;
	return waiter->nr_tree == waiter->nr_steps;
}

/* @ways holds the answers for the children, which lie after their parents. */
static unsigned int ways_out(const struct suspects *suspects,
			     const struct step *step, const uint8_t *ways)
{
	unsigned int left = ways[step->record->left];
	unsigned int right = ways[step->record->right];
	struct link link;

	switch (step->record->op) {
	case TE_OP_NEVER:
		return 0;
	case TE_OP_READY:
		return is_alarm(step) ? 0 : PASSES;
	case TE_OP_FAIL:
		return FAILS;
	case TE_OP_SEQ:
		return (left & FAILS) | (left & PASSES ? right : 0);
	case TE_OP_CATCH:
		return (left & PASSES) | (left & FAILS ? right : 0);
	case TE_OP_CHOOSE:
	case TE_OP_PREFER:
		return left | right;
	case TE_OP_CALL:
		return rest_passes(suspects, step->waiter) ? PASSES : 0;
	default:
		return is_blocked(suspects, step, &link) ? 0 : PASSES;
	}
}

static bool could_end(const struct suspects *suspects,
		      const struct waiter *waiter)
{
	uint8_t *ways;
	bool ends;

	if (!waiter->nr_tree)
		return rest_passes(suspects, waiter);
	ways = new_array(waiter->nr_tree, sizeof(*ways));
	for (size_t i = waiter->nr_tree; i--;)
		ways[i] = ways_out(suspects, &waiter->steps[i], ways);
	ends = ways[0];
	free(ways);
	return ends;
}

/* Returns whether it cleared any. */
static bool clear_some(struct suspects *suspects)
{
	const struct survey *survey = suspects->survey;
	bool cleared = false;

	for (size_t i = 0; i < survey->nr_leases; i++)
		suspects->keeps[i] =
			keeper(suspects, survey->leases[i].record->holder.pid);
	for (size_t i = 0; i < survey->nr_waiters; i++) {
		const struct waiter *waiter = &survey->waiters[i];

		if (suspects->stuck[i] &&
		    (!find_link(suspects, waiter, &suspects->links[i]) ||
		     could_end(suspects, waiter))) {
			suspects->stuck[i] = false;
			cleared = true;
		}
	}
	return cleared;
}

/* Every stuck waiter has a link to another, so a walk along them comes round. */
static void trace_cycle(const struct suspects *suspects,
			const struct waiter *start, struct diagnosis *diagnosis)
{
	const struct waiter *waiters = suspects->survey->waiters;
	bool *seen = new_array(suspects->survey->nr_waiters, sizeof(*seen));
	size_t at = start - waiters;

	for (; !seen[at]; at = suspects->links[at].next - waiters)
		seen[at] = true;

	diagnosis->cycle =
		new_array(diagnosis->nr_waiters, sizeof(struct link));
	diagnosis->certain = true;
	for (; seen[at]; at = suspects->links[at].next - waiters) {
		diagnosis->cycle[diagnosis->cycle_len++] = suspects->links[at];
		diagnosis->certain &= !doubt_about(&suspects->links[at]);
		seen[at] = false;
	}
	free(seen);
}

enum doubt doubt_about(const struct link *link)
{
	const struct waiter *next = link->next;

	if (link->lease && link->lease->record->holder.pid != pid_of(next))
		return DOUBT_ANCESTOR;
	if (link->lease && count_threads(pid_of(next)) > 1)
		return DOUBT_THREAD;
	if (next->record->flags & TE_WAITER_ASYNC)
		return DOUBT_EVENT_LOOP;
	if (next->nr_tree < next->nr_steps)
		return DOUBT_BRANCH;
	return DOUBT_NONE;
}

void find_deadlock(struct diagnosis *diagnosis)
{
	const struct survey *survey = diagnosis->survey;
	struct suspects suspects = {
		.diagnosis = diagnosis,
		.survey = survey,
		.stuck = new_array(survey->nr_waiters, sizeof(bool)),
		.links = new_array(survey->nr_waiters, sizeof(struct link)),
		.keeps = new_array(survey->nr_leases, sizeof(void *)),
	};

	for (size_t i = 0; i < diagnosis->nr_waiters; i++)
		suspects.stuck[diagnosis->waiters[i] - survey->waiters] = true;
	while (clear_some(&suspects))
		;
	for (size_t i = 0; i < diagnosis->nr_waiters; i++) {
		if (is_stuck(&suspects, diagnosis->waiters[i])) {
			trace_cycle(&suspects, diagnosis->waiters[i],
				    diagnosis);
			break;
		}
	}
	free(suspects.stuck);
	free(suspects.links);
	free(suspects.keeps);
}
