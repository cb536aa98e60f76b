// SPDX-License-Identifier: GPL-2.0
/* A pass has found a transaction: read each member's result off the trail, and commit. */
#include "engine/search/search.h"

static int read_result(const struct te_search *search, struct te_runner *runner)
{
	struct te_result *result = &runner->member.result;
	const struct te_frame *frame;
	struct te_entry *marks;
	u32 count = 0;

	*result = (struct te_result){
		.failed = runner->place.point == &te_failed,
		.last = te_entry_of(0, &runner->place.yield),
	};
	for_each_note(search, &runner->place, frame)
		count += frame->place.point->op == TE_OP_MARK;
	if (!count)
		return 0;

	marks = te_alloc(runner->member.sync->account, count * sizeof(*marks));
	if (IS_ERR(marks))
		return (int)PTR_ERR(marks);
	result->marks = marks;
	result->nr_marks = count;
	for_each_note(search, &runner->place, frame) {
		const struct te_point *point = frame->place.point;

		if (point->op == TE_OP_MARK)
			marks[--count] = te_entry_of(point->arg, &frame->noted);
	}
	return 0;
}

/* Returns TE_FOUND if the transaction has committed. If not, nothing has changed. */
enum te_outcome te_search_commit(struct te_search *search,
				 struct te_agenda *agenda)
{
	struct te_transaction transaction = {
		.nr_members = search->counts.members,
		.nr_changes = search->counts.changes,
		.changes = search->changes,
		.account = search->origin->account,
	};
	struct te_member **last = &transaction.members, *member;
	struct te_sync *culprit = NULL;
	int err = 0;

	for (s32 i = 0; i < search->counts.members && !err; i++) {
		member = &search->members[i].member;
		culprit = member->sync;
		err = read_result(search, &search->members[i]);
		*last = member;
		last = &member->next;
	}
	*last = NULL;
	if (!err) {
		err = te_commit(&transaction, agenda);
		culprit = transaction.culprit ?
				  transaction.culprit->step->graph->sync :
				  search->origin;
	}
	te_for_each_member(&transaction, member)
		te_result_free_marks(&member->result, member->sync->account);

	if (err == -EAGAIN)
		return TE_STALE;
	return err ? te_search_break(search, culprit, err) : TE_FOUND;
}
