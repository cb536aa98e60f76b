// SPDX-License-Identifier: MIT
/* The clause that says what one step needs, and who could give it that. */
#include <inttypes.h>
#include <poll.h>

#include "diagnose.h"

/* Beyond this, a list of processes is no help; --json has them all. */
#define MAX_NAMES 4

void put_waiter(const struct waiter *waiter)
{
	put_process(stdout, &waiter->record->owner);
}

static void put_name(const struct step *step)
{
	if (!step->object) {
		printf("descriptor %d", step->record->fd);
		return;
	}
	paint(BOLD);
	put_object(stdout, step->object->record);
	paint(PLAIN);
}

/* Starts item @index of a list, or ends the list and returns false. */
static bool next_item(size_t index, size_t count)
{
	if (index == MAX_NAMES && count > MAX_NAMES + 1) {
		printf(" and %zu others", count - index);
		return false;
	}
	if (index)
		fputs(index + 1 == count ? " and " : ", ", stdout);
	return true;
}

static size_t put_partners(const struct step *step)
{
	size_t count = count_partners(step, SIZE_MAX), index = 0;
	const struct step *partner = NULL;

	while ((partner = next_partner(step, partner)) &&
	       next_item(index++, count))
		put_waiter(partner->waiter);
	return count;
}

static void put_holders(const struct step *step)
{
	const struct lease *lease, *newest = NULL;
	size_t count = 0, index = 0;

	for (lease = step->object->leases; lease; lease = lease->next) {
		newest = lease;
		count++;
	}
	if (!newest)
		return;
	fputs(", which ", stdout);
	for (lease = step->object->leases; lease && next_item(index++, count);
	     lease = lease->next)
		put_holder(stdout, lease->record);
	printf(" %s %s for ", count == 1 ? "has" : "have",
	       newest->record->nr_slots ? "held" : "shared");
	put_duration(stdout, newest->record->age_ns);
	if (step->record->arg > 1 && newest->record->nr_slots)
		printf(", leaving %u free", step->object->record->free);
}

void put_slots_wanted(const struct step *step)
{
	uint64_t count = step->record->arg;

	if (is_shared(step))
		fputs("a share of ", stdout);
	else if (step->record->op == TE_OP_CONVERT)
		fputs("the whole of ", stdout);
	else if (count > 1)
		printf("%" PRIu64 " slots of ", count);
	else if (!step->object || step->object->record->slots > 1)
		fputs("a slot of ", stdout);
	put_name(step);
}

static void put_take(const struct step *step, enum verdict verdict)
{
	fputs(is_obstacle(verdict) ? "needs " : "could take ", stdout);
	put_slots_wanted(step);
	if (verdict == VERDICT_HELD) {
		put_holders(step);
	} else if (verdict == VERDICT_QUEUED) {
		fputs(", for which ", stdout);
		put_waiter(ahead_of(step));
		fputs(" came first", stdout);
	}
}

static void put_on_lease(const struct object *channel)
{
	size_t count = channel->queue.leased, index = 0;

	if (!count)
		return;
	printf(" (%zu message%s on lease, to ", count,
	       count == 1 ? " is" : "s are");
	for (const struct loan *loan = channel->loans;
	     loan && next_item(index++, count); loan = loan->next)
		put_process(stdout, &loan->record->holder);
	putchar(')');
}

static void put_post(const struct step *step, enum verdict verdict)
{
	fputs(verdict == VERDICT_POSSIBLE ? "could post on " :
					    "needs to post on ",
	      stdout);
	put_name(step);
	if (verdict != VERDICT_FULL)
		return;
	printf(", whose queue is full with %u message%s, for a limit of %llu",
	       step->object->queue.messages,
	       plural(step->object->queue.messages), step->record->arg);
	put_on_lease(step->object);
}

static void put_posted(const struct step *step)
{
	uint32_t count = nr_waiting(step->object);

	if (count == 1)
		fputs("could take the message queued on ", stdout);
	else
		printf("could take one of the %u messages queued on ", count);
	put_name(step);
}

static void put_rendezvous(const struct step *step, enum verdict verdict)
{
	bool sends = step->record->op == TE_OP_SEND;
	bool leases = step->record->op == TE_OP_LEASE;
	const struct object *source = sends ? NULL : step->object;

	if (source && nr_waiting(source)) {
		put_posted(step);
		return;
	}
	printf("%s %s on ", verdict == VERDICT_POSSIBLE ? "could" : "needs to",
	       sends  ? "send" :
	       leases ? "lease a message" :
			"receive");
	put_name(step);
	if (verdict == VERDICT_POSSIBLE) {
		fputs(sends ? " to " : " from ", stdout);
		put_partners(step);
	} else if (verdict == VERDICT_NO_PARTNER) {
		fputs(sends  ? ", where nobody receives" :
		      leases ? ", where none is queued" :
			       ", where nobody sends",
		      stdout);
		if (source)
			put_on_lease(source);
	}
}

static void put_other_count(const struct step *step)
{
	for (const struct step *other = step->object->steps; other;
	     other = other->next) {
		if (other->record->op == TE_OP_MEET &&
		    other->record->arg != step->record->arg) {
			fputs("; ", stdout);
			put_waiter(other->waiter);
			printf(" is there, but expects %llu",
			       other->record->arg);
			return;
		}
	}
}

static void put_meeting(const struct step *step, enum verdict verdict)
{
	uint64_t count = step->record->arg;

	printf("%s a meeting of %" PRIu64 " on ",
	       verdict == VERDICT_POSSIBLE ? "could join" : "needs", count);
	put_name(step);
	if (!step->object)
		return;
	if (next_partner(step, NULL)) {
		fputs(" with ", stdout);
		count -= put_partners(step);
	}
	if (verdict == VERDICT_NO_PARTNER) {
		printf(", where %" PRIu64 " more must come", count - 1);
		put_other_count(step);
	}
}

static void put_condition(const struct step *step, bool passable)
{
	const struct te_record_step *record = step->record;

	if (record->op == TE_OP_AFTER && passable) {
		fputs("has waited long enough", stdout);
	} else if (record->op == TE_OP_AFTER) {
		fputs("needs another ", stdout);
		put_duration(stdout, record->arg);
		fputs(" to pass", stdout);
	} else {
		fputs(passable ? "finds " : "needs ", stdout);
		put_name(step);
		fputs(passable ? " " : " to be ", stdout);
		fputs(record->op == TE_OP_HANGUP ? "hung up" :
		      record->arg == POLLIN	 ? "readable" :
		      record->arg == POLLOUT	 ? "writable" :
						   "ready",
		      stdout);
	}
}

void put_step(const struct step *step, enum verdict verdict)
{
	switch (step->record->op) {
	case TE_OP_SEND:
	case TE_OP_RECV:
	case TE_OP_LEASE:
		put_rendezvous(step, verdict);
		break;
	case TE_OP_POST:
		put_post(step, verdict);
		break;
	case TE_OP_MEET:
		put_meeting(step, verdict);
		break;
	case TE_OP_TAKE:
	case TE_OP_CONVERT:
		put_take(step, verdict);
		break;
	case TE_OP_NEVER:
		fputs("comes to \"never\"", stdout);
		break;
	case TE_OP_CALL:
		fputs("does what its continuation says", stdout);
		break;
	case TE_OP_COMPARE:
		fputs("needs the value to pass a comparison", stdout);
		break;
	case TE_OP_FILTER:
		fputs("needs the value to pass an eBPF guard", stdout);
		break;
	default:
		put_condition(step, verdict == VERDICT_POSSIBLE);
	}
}
