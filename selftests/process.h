/* SPDX-License-Identifier: GPL-2.0 */
/* Looking at processes and acting on them. A failure ends the test. */
#ifndef SELFTESTS_PROCESS_H
#define SELFTESTS_PROCESS_H

#include <fcntl.h>
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>

#include "harness.h"

/* The text lasts until the next call. */
static inline const char *read_file(const char *path)
{
	static char content[4096];
	int fd = open(path, O_RDONLY);
	ssize_t len;

	if (fd < 0)
		FAIL("%s: %m", path);
	len = read(fd, content, sizeof(content) - 1);
	ASSERT_OK(len);
	content[len] = 0;
	close(fd);
	return content;
}

/* The number after @key in a file of keys and numbers. */
static inline long long read_number(const char *path, const char *key)
{
	const char *found = strstr(read_file(path), key);

	if (!found)
		FAIL("%s has no '%s'", path, key);
	return strtoll(found + strlen(key), NULL, 10);
}

static inline const char *proc_path(pid_t pid, const char *name)
{
	static char path[64];

	snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
	return path;
}

/* The number in the line of /proc/@pid/status that starts with @key. */
static inline long long status_of(pid_t pid, const char *key)
{
	char line_start[64];

	snprintf(line_start, sizeof(line_start), "\n%s", key);
	return read_number(proc_path(pid, "status"), line_start);
}

static inline long long context_switches(pid_t pid)
{
	return status_of(pid, "voluntary_ctxt_switches:");
}

static inline char process_state(pid_t pid)
{
	const char *end_of_name =
		strrchr(read_file(proc_path(pid, "stat")), ')');

	ASSERT_TRUE(end_of_name);
	return end_of_name[2];
}

/* Nanoseconds. */
static inline uint64_t cpu_time(pid_t pid)
{
	struct timespec time;
	clockid_t clock;

	ASSERT_EQ(0, clock_getcpuclockid(pid, &clock));
	ASSERT_OK(clock_gettime(clock, &time));
	return time.tv_sec * UINT64_C(1000000000) + time.tv_nsec;
}

static inline void stop(pid_t pid)
{
	int status;

	ASSERT_OK(kill(pid, SIGSTOP));
	ASSERT_OK(waitpid(pid, &status, WUNTRACED));
	ASSERT_TRUE(WIFSTOPPED(status));
}

static inline void handle_signal(int signo, void (*handler)(int), int flags)
{
	const struct sigaction action = { .sa_handler = handler,
					  .sa_flags = flags };

	ASSERT_OK(sigaction(signo, &action, NULL));
}

static inline void need_root(void)
{
	if (geteuid())
		SKIP("needs root");
}

/* Takes @id as every user and group id, and gives up all capabilities. */
static inline void become(uid_t id)
{
	need_root();
	ASSERT_OK(setgroups(0, NULL));
	ASSERT_OK(setresgid(id, id, id));
	ASSERT_OK(setresuid(id, id, id));
	/* Otherwise /proc/self stays root's. */
	ASSERT_OK(prctl(PR_SET_DUMPABLE, 1));
}

#endif /* SELFTESTS_PROCESS_H */
