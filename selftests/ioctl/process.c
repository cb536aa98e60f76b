// SPDX-License-Identifier: GPL-2.0
#include <grp.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>

#include "raw.h"

static __u64 read_clock(clockid_t clock)
{
	struct timespec time;

	ASSERT_OK(clock_gettime(clock, &time));
	return time.tv_sec * SECOND + time.tv_nsec;
}

__u64 now(void)
{
	return read_clock(CLOCK_MONOTONIC);
}

__u64 cpu_time(pid_t pid)
{
	clockid_t clock;

	ASSERT_EQ(0, clock_getcpuclockid(pid, &clock));
	return read_clock(clock);
}

static const char *proc_path(pid_t pid, const char *name)
{
	static char path[64];

	snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
	return path;
}

char process_state(pid_t pid)
{
	const char *end_of_name =
		strrchr(read_file(proc_path(pid, "stat")), ')');

	ASSERT_TRUE(end_of_name);
	return end_of_name[2];
}

long long context_switches(pid_t pid)
{
	return read_number(proc_path(pid, "status"),
			   "\nvoluntary_ctxt_switches:");
}

void stop(pid_t pid)
{
	int status;

	ASSERT_OK(kill(pid, SIGSTOP));
	ASSERT_OK(waitpid(pid, &status, WUNTRACED));
	ASSERT_TRUE(WIFSTOPPED(status));
}

void handle_signal(int signo, void (*handler)(int), int flags)
{
	const struct sigaction action = { .sa_handler = handler,
					  .sa_flags = flags };

	ASSERT_OK(sigaction(signo, &action, NULL));
}

void need_root(void)
{
	if (geteuid())
		SKIP("needs root");
}

void become(uid_t id)
{
	need_root();
	ASSERT_OK(setgroups(0, NULL));
	ASSERT_OK(setresgid(id, id, id));
	ASSERT_OK(setresuid(id, id, id));
	/* Otherwise /proc/self stays root's. */
	ASSERT_OK(prctl(PR_SET_DUMPABLE, 1));
}

void enter_user_namespace(uid_t inside, int flags)
{
	uid_t uid = geteuid();
	gid_t gid = getegid();

	if (unshare(CLONE_NEWUSER | flags))
		SKIP("cannot create a user namespace: %m");
	write_file("/proc/self/setgroups", "deny");
	write_file("/proc/self/uid_map", "%u %u 1", inside, uid);
	write_file("/proc/self/gid_map", "%u %u 1", inside, gid);
}

short poll_now(int fd, short events)
{
	struct pollfd pollfd = { .fd = fd, .events = events };

	ASSERT_OK(poll(&pollfd, 1, 0));
	return pollfd.revents;
}

char *pattern(size_t size, unsigned int seed)
{
	__u64 *words = th_zeroed(size + sizeof(*words));

	for (size_t i = 0; i <= size / sizeof(*words); i++)
		words[i] =
			(((__u64)seed << 32) + i + 1) * 0x9e3779b97f4a7c15ULL;
	return (char *)words;
}

const char *read_file(const char *path)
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

void write_file(const char *path, const char *format, ...)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
	va_list args;
	int len;

	va_start(args, format);
	len = fd < 0 ? -1 : vdprintf(fd, format, args);
	va_end(args);
	if (len < 0)
		FAIL("%s: %m", path);
	close(fd);
}

long long read_number(const char *path, const char *key)
{
	const char *found = strstr(read_file(path), key);

	if (!found)
		FAIL("%s has no '%s'", path, key);
	return strtoll(found + strlen(key), NULL, 10);
}
