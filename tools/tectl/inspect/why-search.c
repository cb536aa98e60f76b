// SPDX-License-Identifier: MIT
/* The sentences about a search that takes long: since when, how fast, and where it fans out. */
#include <stdint.h>

#include "diagnose.h"

/* Which of its sync's steps on objects it is, from 1, in the order in which they are written. */
static size_t position_of(const struct step *step)
{
	size_t position = 1;

	for (const struct step *earlier = step->waiter->steps; earlier < step;
	     earlier++)
		position += earlier->record->object != 0;
	return position;
}

static void tell_fan(const struct step *step)
{
	const struct waiter *waiter = step->waiter;

	fputs("  The search fans out most at ", stdout);
	if (step->record->op == TE_OP_CHOOSE) {
		printf("the choice that begins with its step %zu.\n",
		       position_of(step));
		return;
	}
	if (step < waiter->steps + waiter->nr_tree)
		printf("its step %zu, ", position_of(step));
	printf("a %s", op_name(step->record->op));
	if (step->object) {
		size_t partners = count_partners(step, SIZE_MAX);

		fputs(" on ", stdout);
		put_object(stdout, step->object->record);
		if (partners)
			printf(" that has %zu possible partner%s", partners,
			       plural(partners));
	}
	puts(".");
}

void tell_search(const struct waiter *waiter)
{
	const struct te_record_search *search = waiter->search;
	unsigned int flags = waiter->record->flags;

	if (search) {
		fputs("  It has been searching for a transaction for ", stdout);
		put_duration(stdout, search->age_ns);
		puts(". te-search(7) says what makes that slow.");
	} else if (flags & TE_WAITER_SEARCHING) {
		puts("  Its search for a transaction is not finished.");
	}
	if ((search && search->throttled_ns) || (flags & TE_WAITER_THROTTLED)) {
		fputs("  Its search is throttled", stdout);
		if (search && search->throttled_ns) {
			fputs(", and has been for ", stdout);
			put_duration(stdout, search->throttled_ns);
		}
		puts(": its user's failing searches have had their share of the CPU.");
	}
	for (size_t i = 0; i < waiter->nr_steps; i++) {
		if (fans_out(&waiter->steps[i])) {
			tell_fan(&waiter->steps[i]);
			break;
		}
	}
}
