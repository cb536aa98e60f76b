/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SELFTESTS_LIBTE_COMMON_H
#define SELFTESTS_LIBTE_COMMON_H

#include <poll.h>
#include <string.h>
#include <te.h>

#include "harness.h"

/* Long enough to wait for real, in a sync that can never commit. */
#define BRIEFLY (20 * TE_MSEC)

/* Syncs on @event, which must end with @status and yield @text. */
#define EXPECT_ENDS(status, text, event)                     \
	do {                                                 \
		te_value yielded;                            \
		ASSERT_EQ(status, te_sync(event, &yielded)); \
		EXPECT_STREQ(text, yielded.data);            \
		EXPECT_EQ(strlen(text), yielded.len);        \
		te_value_free(&yielded);                     \
	} while (0)

#define EXPECT_YIELDS(text, event) EXPECT_ENDS(0, text, event)
#define EXPECT_BLOCKS(event) \
	EXPECT_EQ(-ETIMEDOUT, te_sync_for(event, BRIEFLY, NULL))

static inline te_event *say(const char *text)
{
	return te_always(te_str(text));
}

int new_channel(void);

/* Whether a partner waits, so that this side could receive (POLLIN) or send (POLLOUT). */
bool partner_waits(int channel, short events);

/* A child that waits to send @message, or to receive @text. */
pid_t sender(int channel, te_value message);
pid_t receiver(int channel, const char *text);

bool is_open(int fd);

/* Lowers the limit on descriptors so that no more fit, and raises it again. */
void exhaust_fds(void);
void restore_fds(void);

/* Callbacks that append "@name(what)" to the journal. A guard's @event stays the caller's. */
extern char journal[256];
te_event *noted_commit(te_event *event, const char *name);
te_event *noted_abort(te_event *event, const char *name);
te_event *noted_guard(te_event *event, const char *name);

/* A wrap that appends @suffix to the result. */
te_event *suffixed(te_event *event, const char *suffix);

/* Continuations: one sends its value on the channel in @env, one yields its number plus 1. */
te_event *forward(te_value value, const void *env);
te_event *increment(te_value value, const void *env);

/* te_then() with a continuation that returns @next, which stays the caller's. */
te_event *then_return(te_event *event, te_event *next);

#endif /* SELFTESTS_LIBTE_COMMON_H */
