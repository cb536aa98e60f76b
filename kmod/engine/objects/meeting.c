// SPDX-License-Identifier: GPL-2.0
/*
 * A meeting on a channel. It yields one value to all its parties: where each one's
 * share ends, and then the shares, both in the order of rank.
 */
#include "engine/objects/channel.h"

/* The whole must be one message. */
static int bring_share(const struct te_point *meet,
		       const struct te_value *share)
{
	if (te_value_nr_fds(share))
		return -ETOOMANYREFS;
	if (te_value_len(share) > te_limit(max_message) / (u32)meet->arg)
		return -EMSGSIZE;
	return 0;
}

static int check_meet(struct te_point *meet)
{
	if (!meet->arg)
		return -ERANGE;
	if (meet->arg > te_limit(max_parties))
		return -EUSERS;
	meet->yield_len = meet->arg * sizeof(u32);
	return bring_share(meet, meet->literal);
}

static void merge_share(struct te_value *all, u32 count, u32 rank,
			const struct te_value *share)
{
	u32 *ends = (u32 *)all->data;
	u32 start = rank ? ends[rank - 1] : 0;

	if (te_value_len(share))
		memcpy((u8 *)&ends[count] + start, share->data, share->len);
	ends[rank] = start + te_value_len(share);
}

const struct te_step_ops te_meet_ops = {
	.rights = TE_RIGHT_RECV | TE_RIGHT_SEND,
	.traits = TE_PARTNERED,
	.role = TE_MEETERS,
	.company = TE_IN_GROUP,
	.partners = TE_MEETERS,
	.check = check_meet,
	.bring = bring_share,
	.merge = merge_share,
};
