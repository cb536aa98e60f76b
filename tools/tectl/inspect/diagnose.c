// SPDX-License-Identifier: MIT
/* Judging steps, and following what a process depends on. */
#include <poll.h>
#include <stdlib.h>

#include "base/error.h"
#include "diagnose.h"

static bool pairs(const struct te_record_step *a,
		  const struct te_record_step *b)
{
	switch (a->op) {
	case TE_OP_SEND:
		return b->op == TE_OP_RECV;
	case TE_OP_RECV:
		return b->op == TE_OP_SEND;
	case TE_OP_POST:
		return b->op == TE_OP_RECV || b->op == TE_OP_LEASE;
	case TE_OP_MEET:
		return b->op == TE_OP_MEET && a->arg == b->arg;
	default:
		return false;
	}
}

const struct step *next_partner(const struct step *step,
				const struct step *prev)
{
	const struct step *other = prev ? prev->next : step->object->steps;

	for (; other; other = other->next)
		if (other->waiter != step->waiter &&
		    (!prev || other->waiter != prev->waiter) &&
		    pairs(step->record, other->record))
			break;
	return other;
}

size_t count_partners(const struct step *step, size_t enough)
{
	const struct step *partner = NULL;
	size_t count = 0;

	while (count < enough && (partner = next_partner(step, partner)))
		count++;
	return count;
}

bool conflicts(const struct step *step, const struct lease *lease)
{
	if (step->record->op == TE_OP_CONVERT &&
	    lease->record->holder.pid == pid_of(step->waiter))
		return false;
	return !is_shared(step) || lease->record->nr_slots;
}

bool has_room(const struct step *step, const struct waiter *const *keeps,
	      const struct lease *leases)
{
	uint64_t held = 0;

	for (const struct lease *lease = step->object->leases; lease;
	     lease = lease->next) {
		if (!conflicts(step, lease) ||
		    (keeps && !keeps[lease - leases]))
			continue;
		if (is_shared(step) || !lease->record->nr_slots ||
		    step->record->op == TE_OP_CONVERT ||
		    te_lease_detail(lease->record)->flags & TE_LEASE_ALONE)
			return false;
		held += lease->record->nr_slots;
	}
	return held + step->record->arg <= step->object->record->slots;
}

static bool waits_for_one_object(const struct waiter *waiter)
{
	size_t count = 0;

	for (size_t i = 0; i < waiter->nr_steps; i++)
		count += waiter->steps[i].object ||
			 waiter->steps[i].record->op == TE_OP_CALL;
	return count == 1;
}

const struct waiter *ahead_of(const struct step *step)
{
	if (step->record->op == TE_OP_CONVERT)
		return NULL;
	for (const struct step *other = step->object->steps;
	     other->waiter != step->waiter; other = other->next)
		if (needs_room(other) &&
		    !(other->waiter->record->flags & TE_WAITER_STOPPED) &&
		    !(is_shared(step) && is_shared(other)) &&
		    !has_room(other, NULL, NULL) &&
		    waits_for_one_object(other->waiter))
			return other->waiter;
	return NULL;
}

/* Its own sync may make room, by what it receives or settles there. */
static enum verdict judge_post(const struct step *post)
{
	const struct waiter *waiter = post->waiter;
	uint64_t room = post->record->arg;

	for (size_t i = 0; i < waiter->nr_steps; i++) {
		unsigned int op = waiter->steps[i].record->op;

		room += waiter->steps[i].object == post->object &&
			(op == TE_OP_RECV || op == TE_OP_GIVE ||
			 op == TE_OP_SETTLE);
	}
	return post->object->queue.messages < room ? VERDICT_POSSIBLE :
						     VERDICT_FULL;
}

static bool receives(const struct step *step)
{
	return step->record->op == TE_OP_RECV ||
	       step->record->op == TE_OP_LEASE;
}

static enum verdict judge_offer(const struct step *step)
{
	const struct te_record_step *record = step->record;
	size_t needed = record->op == TE_OP_MEET ? record->arg - 1 : 1;

	if (!step->object)
		return VERDICT_UNKNOWN;
	if (record->op == TE_OP_POST)
		return judge_post(step);
	if (receives(step) && nr_waiting(step->object))
		return VERDICT_POSSIBLE;
	if (!needs_room(step))
		return count_partners(step, needed) == needed ?
			       VERDICT_POSSIBLE :
			       VERDICT_NO_PARTNER;
	if (!has_room(step, NULL, NULL))
		return VERDICT_HELD;
	return ahead_of(step) ? VERDICT_QUEUED : VERDICT_POSSIBLE;
}

enum verdict judge(const struct step *step)
{
	switch (step->record->op) {
	case TE_OP_SEND:
	case TE_OP_RECV:
	case TE_OP_MEET:
	case TE_OP_POST:
	case TE_OP_LEASE:
	case TE_OP_TAKE:
	case TE_OP_CONVERT:
		return judge_offer(step);
	case TE_OP_AFTER:
	case TE_OP_READY:
	case TE_OP_HANGUP:
		return step->record->flags & TE_STEP_PASSABLE ?
			       VERDICT_POSSIBLE :
			       VERDICT_NOT_YET;
	case TE_OP_NEVER:
		return VERDICT_NEVER;
	case TE_OP_CALL:
	case TE_OP_COMPARE:
	case TE_OP_FILTER:
		return VERDICT_UNKNOWN;
	default:
		return VERDICT_NONE;
	}
}

bool is_obstacle(enum verdict verdict)
{
	return verdict >= VERDICT_NO_PARTNER && verdict <= VERDICT_NEVER;
}

bool is_alarm(const struct step *step)
{
	return step->record->op == TE_OP_READY &&
	       step->record->arg == POLLERR && judge(step) == VERDICT_NOT_YET;
}

enum {
	POSTS = 1 << 0,
	STARVES = 1 << 1,
	POSTS_THEN_STARVES = 1 << 2,
};

static unsigned int trait_of(const struct step *step)
{
	if (receives(step))
		return judge(step) == VERDICT_NO_PARTNER ? STARVES : 0;
	return step->record->op == TE_OP_POST ? POSTS : 0;
}

/* Children lie after their parents, and what continuations have revealed after them all. */
bool awaits_reply_to_post(const struct waiter *waiter)
{
	uint8_t *traits = new_array(waiter->nr_steps, sizeof(*traits));
	unsigned int revealed = 0;
	bool found;

	for (size_t i = waiter->nr_steps; i--;) {
		const struct te_record_step *record = waiter->steps[i].record;
		unsigned int left = traits[record->left];
		unsigned int right = traits[record->right];

		if (i >= waiter->nr_tree)
			revealed |= trait_of(&waiter->steps[i]);
		else if (record->op == TE_OP_CALL)
			traits[i] = revealed;
		else if (!record->left)
			traits[i] = trait_of(&waiter->steps[i]);
		else if (record->op == TE_OP_SEQ && left & POSTS &&
			 right & STARVES)
			traits[i] = POSTS_THEN_STARVES;
		else
			traits[i] = left | right;
	}
	found = waiter->nr_tree && traits[0] & POSTS_THEN_STARVES;
	free(traits);
	return found;
}

/* The state of the breadth-first walk that fills in a diagnosis. */
struct walk {
	struct diagnosis *diagnosis;
	bool *reached;
	/* For each object, a bit for each op that has been followed from it. */
	uint32_t *followed;
};

static void reach(struct walk *walk, const struct waiter *waiter)
{
	struct diagnosis *diagnosis = walk->diagnosis;
	size_t index = waiter - diagnosis->survey->waiters;

	if (walk->reached[index])
		return;
	walk->reached[index] = true;
	diagnosis->waiters[diagnosis->nr_waiters++] = waiter;
}

/* A process that has no sync may be a shell, which waits for one that has. */
static void reach_process(struct walk *walk, pid_t pid)
{
	const struct survey *survey = walk->diagnosis->survey;
	bool found = false;

	if (!pid)
		return;
	for (size_t i = 0; i < survey->nr_waiters; i++) {
		if (pid_of(&survey->waiters[i]) == pid) {
			reach(walk, &survey->waiters[i]);
			found = true;
		}
	}
	for (size_t i = 0; !found && i < survey->nr_waiters; i++)
		if (descends_from(pid_of(&survey->waiters[i]), pid))
			reach(walk, &survey->waiters[i]);
}

static void follow(struct walk *walk, const struct step *step)
{
	size_t index = step->object - walk->diagnosis->survey->objects;
	uint32_t op = 1U << step->record->op;
	enum verdict verdict = judge(step);
	const struct step *partner = NULL;

	walk->diagnosis->involved[index] = true;
	if (verdict == VERDICT_QUEUED) {
		reach(walk, ahead_of(step));
		return;
	}
	if (walk->followed[index] & op)
		return;
	walk->followed[index] |= op;
	while ((partner = next_partner(step, partner)))
		reach(walk, partner->waiter);
	if (verdict == VERDICT_FULL)
		for (const struct loan *loan = step->object->loans; loan;
		     loan = loan->next)
			reach_process(walk, loan->record->holder.pid);
	if (verdict == VERDICT_HELD)
		for (const struct lease *lease = step->object->leases; lease;
		     lease = lease->next)
			reach_process(walk, lease->record->holder.pid);
}

static void mark_holdings(struct diagnosis *diagnosis)
{
	const struct survey *survey = diagnosis->survey;

	for (size_t i = 0; i < survey->nr_objects; i++)
		for (const struct lease *lease = survey->objects[i].leases;
		     lease; lease = lease->next)
			if (lease->record->holder.pid == diagnosis->pid)
				diagnosis->involved[i] = true;
}

void diagnose(struct diagnosis *diagnosis, const struct survey *survey,
	      pid_t pid)
{
	struct walk walk = {
		.diagnosis = diagnosis,
		.reached = new_array(survey->nr_waiters, sizeof(bool)),
		.followed = new_array(survey->nr_objects, sizeof(uint32_t)),
	};

	*diagnosis = (struct diagnosis){
		.survey = survey,
		.pid = pid,
		.waiters = new_array(survey->nr_waiters, sizeof(void *)),
		.involved = new_array(survey->nr_objects, sizeof(bool)),
	};
	reach_process(&walk, pid);
	diagnosis->nr_own = diagnosis->nr_waiters;
	for (size_t i = 0; i < diagnosis->nr_waiters; i++) {
		const struct waiter *waiter = diagnosis->waiters[i];

		for (size_t j = 0; j < waiter->nr_steps; j++)
			if (waiter->steps[j].object)
				follow(&walk, &waiter->steps[j]);
	}
	free(walk.reached);
	free(walk.followed);
	mark_holdings(diagnosis);
	find_deadlock(diagnosis);
}

void diagnosis_free(struct diagnosis *diagnosis)
{
	free(diagnosis->waiters);
	free(diagnosis->involved);
	free(diagnosis->cycle);
}
