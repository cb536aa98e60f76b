// SPDX-License-Identifier: GPL-2.0

#include <fcntl.h>
#include <stdio.h>
#include <sys/resource.h>

#include "common.h"

char journal[256];
static struct rlimit fd_limit;

int new_channel(void)
{
	int channel = te_channel();

	if (channel < 0)
		FAIL("te_channel: %s", te_strerror(channel));
	return channel;
}

bool partner_waits(int channel, short events)
{
	struct pollfd pfd = { .fd = channel, .events = events };

	/* Only the module makes a channel's descriptor ready for poll(). */
	if (th_on_broker())
		return !te_poll(te_ready(channel, events), NULL);
	return poll(&pfd, 1, 0) == 1 && pfd.revents & events;
}

pid_t sender(int channel, te_value message)
{
	pid_t pid = SPAWN(EXPECT_YIELDS("", te_send(channel, message)));

	WAIT_UNTIL(partner_waits(channel, POLLIN));
	return pid;
}

pid_t receiver(int channel, const char *text)
{
	pid_t pid = SPAWN(EXPECT_YIELDS(text, te_recv(channel)));

	WAIT_UNTIL(partner_waits(channel, POLLOUT));
	return pid;
}

bool is_open(int fd)
{
	return fcntl(fd, F_GETFD) >= 0;
}

void exhaust_fds(void)
{
	struct rlimit limit;

	ASSERT_OK(getrlimit(RLIMIT_NOFILE, &fd_limit));
	limit = fd_limit;
	limit.rlim_cur = 0;
	while (is_open(limit.rlim_cur))
		limit.rlim_cur++;
	ASSERT_OK(setrlimit(RLIMIT_NOFILE, &limit));
}

void restore_fds(void)
{
	ASSERT_OK(setrlimit(RLIMIT_NOFILE, &fd_limit));
}

static void note(const char *name, const char *value)
{
	size_t len = strlen(journal);

	snprintf(journal + len, sizeof(journal) - len, "%s(%s)", name, value);
}

static void note_commit(te_value value, const void *env)
{
	note(env, value.data);
}

te_event *noted_commit(te_event *event, const char *name)
{
	return te_on_commit(event, note_commit, name, strlen(name) + 1);
}

static void note_abort(const void *env)
{
	note(env, "aborted");
}

te_event *noted_abort(te_event *event, const char *name)
{
	return te_wrap_abort(event, note_abort, name, strlen(name) + 1);
}

struct guarded {
	te_event *event;
	const char *name;
};

static te_event *note_guard(const void *env)
{
	const struct guarded *guarded = env;

	note(guarded->name, "guard");
	return te_ref(guarded->event);
}

te_event *noted_guard(te_event *event, const char *name)
{
	struct guarded guarded = { event, name };

	return te_guard(note_guard, TE_ENV(guarded));
}

static int append(te_value *result, const void *env)
{
	char text[64];

	snprintf(text, sizeof(text), "%s%s", (const char *)result->data,
		 (const char *)env);
	return te_value_set(result, te_str(text));
}

te_event *suffixed(te_event *event, const char *suffix)
{
	return te_wrap(event, append, suffix, strlen(suffix) + 1);
}

te_event *forward(te_value value, const void *env)
{
	return te_send(*(const int *)env, value);
}

te_event *increment(te_value value, const void *env __attribute__((unused)))
{
	int64_t number;

	return te_to_int(value, &number) ? te_never() :
					   te_always(te_int(number + 1));
}

static te_event *return_env(te_value value __attribute__((unused)),
			    const void *env)
{
	return te_ref(*(te_event *const *)env);
}

te_event *then_return(te_event *event, te_event *next)
{
	return te_then(event, return_env, TE_ENV(next));
}
