// SPDX-License-Identifier: GPL-2.0
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "party.h"
#include "snapshot.h"

static char text[4096];

static const char *describe(int status, te_value *result)
{
	if (status < 0)
		snprintf(text, sizeof(text), "%s", strerrorname_np(-status));
	else
		snprintf(text, sizeof(text), "%s%.*s",
			 status == TE_FAILED ? "failed: " : "",
			 (int)result->len,
			 result->len ? (const char *)result->data : "");
	te_value_free(result);
	return text;
}

/* The pid is 0 in the child. */
static struct party fork_party(void)
{
	struct party party = { .output = memfd_create("outcome", MFD_CLOEXEC) };

	ASSERT_OK(party.output);
	party.pid = th_fork();
	return party;
}

struct party start_for(te_event *event, uint64_t timeout)
{
	struct party party = fork_party();
	te_value result;
	int status;

	if (party.pid) {
		te_unref(event);
		return party;
	}
	status = te_sync_until(
		event, timeout ? te_now() + timeout : TE_NO_DEADLINE, &result);
	ASSERT_OK(dprintf(party.output, "%s", describe(status, &result)));
	_exit(0);
}

struct party start(te_event *event)
{
	return start_for(event, 0);
}

struct party park(te_event *event)
{
	struct party party = start(event);

	settle(party.pid);
	return party;
}

struct party start_example(const char *const *argv)
{
	struct party party = fork_party();

	if (party.pid)
		return party;
	snprintf(text, sizeof(text), "%s/examples/%s", th_build_dir(), argv[0]);
	ASSERT_OK(dup2(party.output, STDOUT_FILENO));
	ASSERT_OK(dup2(party.output, STDERR_FILENO));
	execv(text, (char *const *)argv);
	FAIL("%s: %s", text, strerror(errno));
}

const char *outcome(struct party party)
{
	int status = th_wait(party.pid);
	ssize_t len = pread(party.output, text, sizeof(text) / 2, 0);

	ASSERT_OK(len);
	close(party.output);
	if (status)
		snprintf(text + len, sizeof(text) / 2, "exit %d", status);
	else
		text[len - (len && text[len - 1] == '\n')] = 0;
	return text;
}

static void assert_match(const char *at, const char *got, const char *pattern)
{
	if (!fnmatch(pattern, got, FNM_EXTMATCH))
		return;
	th_fail(at, "expected the outcome \"%s\", but got \"%s\"", pattern,
		got);
	th_abort();
}

void assert_outcome(const char *at, struct party party, const char *pattern)
{
	assert_match(at, outcome(party), pattern);
}

void assert_yields(const char *at, te_event *event, const char *pattern)
{
	te_value result;
	int status = te_sync(event, &result);

	assert_match(at, describe(status, &result), pattern);
}

bool waits(pid_t pid, unsigned int flags)
{
	int has = sync_flags(pid);

	return has >= 0 && (has & flags) == flags;
}

static bool waits_without(pid_t pid, unsigned int flags)
{
	int has = sync_flags(pid);
	siginfo_t info = { 0 };

	ASSERT_OK(waitid(P_PID, pid, &info, WEXITED | WNOHANG | WNOWAIT));
	if (info.si_pid)
		FAIL("process %d should wait, but has ended", pid);
	return has >= 0 && !(has & flags);
}

void await_sync(pid_t pid)
{
	WAIT_UNTIL(waits_without(pid, 0));
}

void settle(pid_t pid)
{
	WAIT_UNTIL(waits_without(pid, TE_WAITER_CALLING | TE_WAITER_SEARCHING));
}

static int opened(int fd)
{
	if (fd == -ENODEV)
		SKIP("%s", te_strerror(fd));
	ASSERT_GE(fd, 0);
	return fd;
}

int channel(void)
{
	return opened(te_channel());
}

int named(const char *path)
{
	return opened(te_channel_open(path, TE_RECV | TE_SEND));
}

int pool(unsigned int slots)
{
	return opened(te_pool(slots));
}

te_event *put(int to, const char *message)
{
	return te_send(to, te_str(message));
}

static te_event *reveal(te_value value, const void *second)
{
	(void)value;
	return te_ref(*(te_event *const *)second);
}

te_event *then(te_event *first, te_event *second)
{
	return te_then(first, reveal, TE_ENV(second));
}

int64_t sync_int(te_event *event)
{
	te_value result;
	int64_t number;

	ASSERT_EQ(0, te_sync(event, &result));
	ASSERT_EQ(0, te_to_int(result, &number));
	te_value_free(&result);
	return number;
}

uid_t new_user(void)
{
	need_root();
	return 1000000 + getpid();
}
