// SPDX-License-Identifier: MIT
/* A diagnosis in plain words: a paragraph a sync, and in it a line a step. */
#include "diagnose.h"

/* Beyond these, prose is no help; --json has it all. */
#define MAX_LINES 32
#define MAX_PARAGRAPHS 6

/* A sentence that is being written. */
struct sentence {
	int indent;
	/* A clause is out, and waits for its comma or full stop. */
	bool open;
	bool begun;
	bool blocked;
};

static size_t lines_left;

static void end_clause(struct sentence *sentence, const char *mark)
{
	if (sentence->open)
		puts(mark);
	sentence->open = false;
}

static bool start_line(struct sentence *sentence)
{
	if (!lines_left)
		return false;
	end_clause(sentence, ",");
	printf("%*s", sentence->indent, "");
	if (!--lines_left)
		puts("(There is more; --json has every step.)");
	return lines_left;
}

static void add_clause(struct sentence *sentence, const struct step *step)
{
	enum verdict verdict = judge(step);
	bool first_obstacle = is_obstacle(verdict) && !sentence->blocked;

	if (verdict == VERDICT_NONE || !start_line(sentence))
		return;
	if (first_obstacle)
		paint(RED);
	fputs(!sentence->begun ? "It " :
	      first_obstacle   ? "but then " :
				 "and then ",
	      stdout);
	if (first_obstacle)
		paint(PLAIN);
	put_step(step, verdict);
	sentence->open = sentence->begun = true;
	sentence->blocked |= first_obstacle;
}

static bool is_choice(const struct step *step)
{
	return step->record->op == TE_OP_CHOOSE ||
	       step->record->op == TE_OP_PREFER;
}

static const struct step *left_of(const struct step *step)
{
	return &step->waiter->steps[step->record->left];
}

static const struct step *right_of(const struct step *step)
{
	return &step->waiter->steps[step->record->right];
}

static void tell(struct sentence *sentence, const struct step *step);

static void tell_branch(struct sentence *outer, const struct step *step,
			const char *heading)
{
	struct sentence inner = { .indent = outer->indent + 2 };

	if (!start_line(outer))
		return;
	puts(heading);
	tell(&inner, step);
	if (!inner.begun && start_line(&inner))
		puts("It needs nothing more.");
	end_clause(&inner, ".");
	outer->begun = true;
}

/* Nested choices read as one list. */
static void tell_choice(struct sentence *sentence, const struct step *step,
			const char *heading)
{
	for (; is_choice(step); step = right_of(step)) {
		tell_choice(sentence, left_of(step), heading);
		heading = step->record->op == TE_OP_PREFER ? "Or else:" : "Or:";
	}
	tell_branch(sentence, step, heading);
}

static bool starts_with_alarm(const struct step *step)
{
	while (step->record->op == TE_OP_SEQ)
		step = left_of(step);
	return is_alarm(step);
}

static void tell(struct sentence *sentence, const struct step *step)
{
	for (;; step = right_of(step)) {
		if (step->record->op == TE_OP_SEQ)
			tell(sentence, left_of(step));
		else if (!is_choice(step) || !starts_with_alarm(left_of(step)))
			break;
	}

	if (is_choice(step)) {
		tell_choice(sentence, step,
			    sentence->begun ? "and then either:" : "Either:");
	} else if (step->record->op == TE_OP_CATCH) {
		tell(sentence, left_of(step));
		tell_branch(sentence, right_of(step), "and if that fails:");
	} else {
		add_clause(sentence, step);
	}
}

/* The steps outside the tree, a sentence each. */
static void tell_rest(const struct waiter *waiter)
{
	if (waiter->nr_tree == waiter->nr_steps || !lines_left)
		return;
	puts(waiter->nr_tree ?
		     "  So far its continuations have led to these steps:" :
		     "  It is another user's. Of its steps, you may see these:");
	for (size_t i = waiter->nr_tree; i < waiter->nr_steps; i++) {
		struct sentence sentence = { .indent = 4 };

		add_clause(&sentence, &waiter->steps[i]);
		end_clause(&sentence, ".");
	}
}

static void tell_state(const struct waiter *waiter)
{
	const struct te_record_sync *sync = waiter->record;

	paint(YELLOW);
	if (sync->flags & TE_WAITER_CALLING) {
		fputs("  Its continuation has not answered for ", stdout);
		put_duration(stdout, sync->call_ns);
		puts(": it is stopped, busy or in a loop.");
	}
	if (sync->flags & (TE_WAITER_AWAY | TE_WAITER_STOPPED))
		puts("  It is stopped, or in a signal handler, and keeps its place.");
	tell_search(waiter);
	paint(PLAIN);
}

static void tell_waiter(const struct waiter *waiter)
{
	const struct te_record_sync *sync = waiter->record;
	struct sentence sentence = { .indent = 2 };

	paint(BOLD);
	put_waiter(waiter);
	paint(PLAIN);
	if (sync->tid && sync->tid != sync->owner.pid)
		printf(", in thread %d,", sync->tid);
	fputs(" has waited for ", stdout);
	put_duration(stdout, sync->age_ns);
	if (sync->deadline_ns) {
		fputs(", and gives up in ", stdout);
		put_duration(stdout, sync->deadline_ns);
	}
	puts(".");

	lines_left = MAX_LINES;
	if (waiter->nr_tree)
		tell(&sentence, waiter->steps);
	end_clause(&sentence, ".");
	tell_rest(waiter);
	if (awaits_reply_to_post(waiter))
		puts("  A posted message is queued only when its transaction commits, so nobody can\n"
		     "  receive it or reply to it before then. If this waits for a reply, post in one\n"
		     "  transaction and receive in the next, or use send.");
	tell_state(waiter);
}

static bool has_obstacle(const struct waiter *waiter)
{
	if (waiter->record->flags &
	    (TE_WAITER_CALLING | TE_WAITER_SEARCHING | TE_WAITER_THROTTLED))
		return true;
	for (size_t i = 0; i < waiter->nr_steps; i++)
		if (fans_out(&waiter->steps[i]) ||
		    (is_obstacle(judge(&waiter->steps[i])) &&
		     !is_alarm(&waiter->steps[i])))
			return true;
	return false;
}

/*
 * The end of a long chain matters more than its middle, so past the first few
 * only waiters with an obstacle are told. Returns whether there was one.
 */
static bool tell_waiters(const struct diagnosis *diagnosis)
{
	size_t told = 0, obstacles = 0;

	for (size_t i = 0; i < diagnosis->nr_waiters; i++) {
		const struct waiter *waiter = diagnosis->waiters[i];
		bool wanted = obstacles < MAX_PARAGRAPHS &&
			      has_obstacle(waiter);

		obstacles += wanted;
		if (!wanted && i >= MAX_PARAGRAPHS)
			continue;
		if (told++)
			putchar('\n');
		tell_waiter(waiter);
	}
	if (told < diagnosis->nr_waiters)
		printf("\n(Of %zu syncs that play a part, %zu are shown; --json has all.)\n",
		       diagnosis->nr_waiters, told);
	return obstacles;
}

static void tell_link(const struct link *link)
{
	fputs("  ", stdout);
	put_waiter(link->step->waiter);
	fputs(" needs ", stdout);
	put_slots_wanted(link->step);
	if (link->lease) {
		fputs(", held by ", stdout);
		put_holder(stdout, link->lease->record);
	} else {
		fputs(", in line behind ", stdout);
		put_waiter(link->next);
	}
	switch (doubt_about(link)) {
	case DOUBT_ANCESTOR:
		fputs(", which may be waiting for its descendant ", stdout);
		put_waiter(link->next);
		break;
	case DOUBT_THREAD:
		fputs(", which has other threads", stdout);
		break;
	case DOUBT_EVENT_LOOP:
		fputs(", which has an event loop", stdout);
		break;
	case DOUBT_BRANCH:
		fputs(", which may have other branches", stdout);
		break;
	case DOUBT_NONE:
		break;
	}
	puts(".");
}

static void tell_deadlock(const struct diagnosis *diagnosis)
{
	const struct te_record_sync *first = NULL;

	putchar('\n');
	paint(RED);
	fputs(diagnosis->certain ? "Deadlock:" : "Possible deadlock:", stdout);
	paint(PLAIN);
	putchar('\n');
	for (size_t i = 0; i < diagnosis->cycle_len; i++) {
		const struct te_record_sync *sync =
			diagnosis->cycle[i].next->record;

		tell_link(&diagnosis->cycle[i]);
		if (sync->deadline_ns &&
		    (!first || sync->deadline_ns < first->deadline_ns))
			first = sync;
	}
	if (first) {
		fputs("It lasts until ", stdout);
		put_process(stdout, &first->owner);
		fputs(" gives up, in ", stdout);
		put_duration(stdout, first->deadline_ns);
		puts(".");
	}
	if (diagnosis->cycle_len > 1)
		puts("To avoid it, take them in one transaction, as 'tectl lock --all' does.");
}

static void tell_loans(const struct diagnosis *diagnosis,
		       const struct object *channel)
{
	for (const struct loan *loan = channel->loans; loan;
	     loan = loan->next) {
		if (loan->record->holder.pid != diagnosis->pid)
			continue;
		fputs("  It has had a message of ", stdout);
		put_object(stdout, channel->record);
		fputs(" on lease for ", stdout);
		put_duration(stdout, loan->record->age_ns);
		puts(".");
	}
}

static void tell_holdings(const struct diagnosis *diagnosis)
{
	const struct survey *survey = diagnosis->survey;

	for (size_t i = 0; i < survey->nr_objects; i++) {
		const struct object *pool = &survey->objects[i];

		tell_loans(diagnosis, pool);
		for (const struct lease *lease = pool->leases; lease;
		     lease = lease->next) {
			const struct te_record_lease *record = lease->record;

			if (record->holder.pid != diagnosis->pid)
				continue;
			printf("  It has %s ",
			       record->nr_slots ? "held" : "shared");
			if (record->nr_slots && pool->record->slots > 1) {
				put_slots(stdout, record);
				fputs(" of ", stdout);
			}
			put_object(stdout, pool->record);
			fputs(" for ", stdout);
			put_duration(stdout, record->age_ns);
			puts(is_stopped(record) ? ", and is stopped." : ".");
		}
	}
}

static void tell_no_obstacle(const struct diagnosis *diagnosis)
{
	for (size_t i = 0; i < diagnosis->nr_waiters; i++) {
		if (diagnosis->waiters[i]->record->flags & TE_WAITER_PARTIAL) {
			puts("\nNo step that you may see lacks a partner, but others are hidden from you.");
			return;
		}
	}
	puts("\nNo step lacks a partner, yet they make no transaction. A guard or a continuation\n"
	     "refuses the values, the orders of the steps clash, or several steps need the\n"
	     "same partner or slot.");
}

void why_text(const struct diagnosis *diagnosis)
{
	if (!diagnosis->nr_own ||
	    pid_of(diagnosis->waiters[0]) != diagnosis->pid) {
		printf("%d is not waiting in any sync that you may see.\n",
		       diagnosis->pid);
		tell_holdings(diagnosis);
		if (!diagnosis->nr_own)
			return;
		printf("But %s:\n\n", diagnosis->nr_own == 1 ?
					      "one of its descendants is" :
					      "some of its descendants are");
	}
	if (!tell_waiters(diagnosis))
		tell_no_obstacle(diagnosis);
	if (diagnosis->cycle)
		tell_deadlock(diagnosis);
}
