// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "stage.h"

struct waiter *start_nodes(int process, const struct te_node *nodes, u32 nr,
			   continuation_fn *continuation)
{
	struct waiter *waiter =
		host_waiter(host_process(process), TE_NO_DEADLINE);

	waiter->continuation = continuation;
	ASSERT_EQ(0, host_start(waiter, (unsigned long)nodes, nr));
	return waiter;
}

struct waiter *start_in(int process, struct event event,
			continuation_fn *continuation)
{
	return start_nodes(process, event.nodes, event.nr, continuation);
}

int refusal_of_nodes(const struct te_node *nodes, u32 nr)
{
	struct waiter *waiter = host_waiter(host_process(0), TE_NO_DEADLINE);
	int err = host_start(waiter, (unsigned long)nodes, nr);

	if (!err)
		host_forget(waiter);
	return err;
}

int refusal(struct event event)
{
	return refusal_of_nodes(event.nodes, event.nr);
}

void reply(struct waiter *waiter, struct event event)
{
	ASSERT_EQ(0, host_answer(waiter, (unsigned long)event.nodes, event.nr));
}

int fate(const struct waiter *waiter)
{
	host_settle();
	return te_sync_state(&waiter->sync) == TE_COMMITTED ?
		       COMMITTED :
		       waiter->sync.error;
}

const char *text_of(const struct te_value *value)
{
	static char text[256];

	snprintf(text, sizeof(text), "%.*s", (int)te_value_len(value),
		 (const char *)te_value_data(value));
	return text;
}

const char *outcome(const struct waiter *waiter)
{
	ASSERT_EQ(COMMITTED, fate(waiter));
	return text_of(waiter->sync.result.last.value);
}
