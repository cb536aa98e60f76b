/* SPDX-License-Identifier: MIT */
/* What keeps a process waiting, worked out from a survey. */
#ifndef TECTL_DIAGNOSE_H
#define TECTL_DIAGNOSE_H

#include "survey.h"

enum verdict {
	/* A step that never waits, or only joins others. */
	VERDICT_NONE,
	VERDICT_POSSIBLE,
	VERDICT_NO_PARTNER,
	VERDICT_HELD,
	/* The slots are free, but an older waiter gets them first. */
	VERDICT_QUEUED,
	/* The queue has no room for a post. */
	VERDICT_FULL,
	VERDICT_NOT_YET,
	VERDICT_NEVER,
	/* It depends on a value, on a continuation or on a hidden object. */
	VERDICT_UNKNOWN,
};

/* One link of a deadlock: @step cannot be passed until @next has gone on. */
struct link {
	const struct step *step;
	/* Held by @next's process or an ancestor. NULL if @next is ahead in line. */
	const struct lease *lease;
	const struct waiter *next;
};

struct diagnosis {
	const struct survey *survey;
	pid_t pid;
	/*
	 * The syncs of the process, or else of its descendants, and after those
	 * @nr_own all that they depend on, nearest first.
	 */
	const struct waiter **waiters;
	size_t nr_waiters;
	size_t nr_own;
	/* By the survey's index: those waiters use it, or the process holds it. */
	bool *involved;
	struct link *cycle;
	size_t cycle_len;
	/* There is no doubt about any link. */
	bool certain;
};

/* What could still break a link. */
enum doubt {
	DOUBT_NONE,
	/* The holder need not wait for its descendant. */
	DOUBT_ANCESTOR,
	DOUBT_THREAD,
	DOUBT_EVENT_LOOP,
	/* A branch that is hidden from this user, or behind a continuation. */
	DOUBT_BRANCH,
};

/* diagnose.c */

void diagnose(struct diagnosis *diagnosis, const struct survey *survey,
	      pid_t pid);
void diagnosis_free(struct diagnosis *diagnosis);

enum verdict judge(const struct step *step);
bool is_obstacle(enum verdict verdict);
/*
 * Whether it only watches for an error on a descriptor, as tectl does on its
 * output. That is not what a process waits for, nor a way out of a deadlock.
 */
bool is_alarm(const struct step *step);

/* Whether it posts, and later in the same transaction needs a message that nobody offers. */
bool awaits_reply_to_post(const struct waiter *waiter);

/* The step after @prev, or the first, that could pair with @step: one a sync. */
const struct step *next_partner(const struct step *step,
				const struct step *prev);
size_t count_partners(const struct step *step, size_t enough);
/* Whether @lease keeps the take @step from some of its slots. */
bool conflicts(const struct step *step, const struct lease *lease);
/*
 * Whether the take @step finds its slots. With @keeps, only those of @leases
 * count that have a waiter there.
 */
bool has_room(const struct step *step, const struct waiter *const *keeps,
	      const struct lease *leases);
/* The waiter that the take @step may not overtake, if there is one. */
const struct waiter *ahead_of(const struct step *step);

/* deadlock.c */

void find_deadlock(struct diagnosis *diagnosis);
enum doubt doubt_about(const struct link *link);

/* lineage.c */

bool descends_from(pid_t pid, pid_t ancestor);
long count_threads(pid_t pid);
pid_t process_of(pid_t tid);

/* why-search.c: sentences on standard output, for why-text.c */

void tell_search(const struct waiter *waiter);

/* why-step.c: words on standard output, for why-text.c */

void put_waiter(const struct waiter *waiter);
/* What the take @step asks for, as in "2 slots of gpus". */
void put_slots_wanted(const struct step *step);
void put_step(const struct step *step, enum verdict verdict);

/* why-text.c, why-json.c and why-dot.c */

void why_text(const struct diagnosis *diagnosis);
void why_json(const struct diagnosis *diagnosis);
void why_dot(const struct diagnosis *diagnosis);

#endif /* TECTL_DIAGNOSE_H */
