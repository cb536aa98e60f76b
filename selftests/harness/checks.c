// SPDX-License-Identifier: GPL-2.0
/* What a running test calls. */
#include <dirent.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "internal.h"

#define MAX_POLL_DELAY_US 50000
#define MAX_ERRNO 4095

static void vlog(const char *at, const char *format, va_list args)
{
	int saved_errno = errno;
	char text[4096];

	vsnprintf(text, sizeof(text), format, args);
	dprintf(STDERR_FILENO, "%s: %s\n", at, text);
	errno = saved_errno;
}

void th_log(const char *at, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vlog(at, format, args);
	va_end(args);
}

void th_fail(const char *at, const char *format, ...)
{
	va_list args;

	th_verdict->failed = true;
	va_start(args, format);
	vlog(at, format, args);
	va_end(args);
}

void th_abort(void)
{
	th_verdict->failed = true;
	th_end();
}

void th_skip(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(th_verdict->skip_reason, sizeof(th_verdict->skip_reason),
		  format, args);
	va_end(args);
	th_verdict->skipped = true;
	th_end();
}

static const char *errno_name(int error)
{
	return strerrorname_np(error) ?: "no errno";
}

static const char *describe(char *buf, size_t size, long long value)
{
	if (value < 0 && value >= -MAX_ERRNO && strerrorname_np(-value))
		snprintf(buf, size, "%lld (-%s)", value, errno_name(-value));
	else if (value > INT_MAX)
		snprintf(buf, size, "%lld (%#llx)", value, value);
	else
		snprintf(buf, size, "%lld", value);
	return buf;
}

void th_mismatch(const char *at, const char *text, long long a, long long b)
{
	char left[64], right[64];

	th_fail(at, "expected %s, but left is %s and right is %s (errno: %s)",
		text, describe(left, sizeof(left), a),
		describe(right, sizeof(right), b), errno_name(errno));
}

void th_bad_errno(const char *at, const char *text, int error, long long result)
{
	th_fail(at, "expected %s from %s, but it returned %lld (errno: %s)",
		error ? errno_name(error) : "success", text, result,
		errno_name(errno));
}

bool th_streq(const char *at, const char *a, const char *b)
{
	if (a && b && !strcmp(a, b))
		return true;
	th_fail(at, "expected \"%s\" to equal \"%s\"", a ?: "(null)",
		b ?: "(null)");
	return false;
}

bool th_contains(const char *at, const char *s, const char *part)
{
	if (s && strstr(s, part))
		return true;
	th_fail(at, "expected \"%s\" to contain \"%s\"", s ?: "(null)", part);
	return false;
}

bool th_memeq(const char *at, const void *a, const void *b, size_t len)
{
	const unsigned char *left = a, *right = b;
	size_t i = 0;

	if (!len || !memcmp(a, b, len))
		return true;
	while (i < len - 1 && left[i] == right[i])
		i++;
	th_fail(at, "byte %zu of %zu differs: left is %#x and right is %#x", i,
		len, left[i], right[i]);
	return false;
}

void th_pause(const char *at, const char *text, struct th_poll *poll)
{
	if (!poll->delay) {
		poll->deadline = th_now() + th_scaled(th_current->timeout) / 2;
		poll->delay = 200;
	}
	if (th_now() > poll->deadline) {
		th_log(at, "gave up waiting until %s", text);
		th_abort();
	}
	usleep(poll->delay);
	if (poll->delay < MAX_POLL_DELAY_US)
		poll->delay += poll->delay / 2;
}

void *th_zeroed(size_t size)
{
	void *data = calloc(1, size);

	ASSERT_TRUE(data);
	return data;
}

pid_t th_fork(void)
{
	pid_t pid = fork();

	ASSERT_OK(pid);
	return pid;
}

int th_wait(pid_t pid)
{
	int status;

	ASSERT_OK(TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)));
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void kill_and_reap(pid_t pid)
{
	ASSERT_OK(kill(pid, SIGKILL));
	ASSERT_EQ(128 + SIGKILL, th_wait(pid));
}

void *shared(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	ASSERT_NE(MAP_FAILED, memory);
	return memory;
}

int count_fds(void)
{
	DIR *dir = opendir("/proc/self/fd");
	int count = 0;

	ASSERT_TRUE(dir);
	while (readdir(dir))
		count++;
	closedir(dir);
	return count;
}

/* A test program is BUILD/selftests/SUITE/NAME. */
const char *th_build_dir(void)
{
	static char dir[PATH_MAX];

	if (!*dir) {
		ASSERT_OK(readlink("/proc/self/exe", dir, sizeof(dir) - 1));
		for (int i = 0; i < 3; i++)
			dirname(dir);
	}
	return dir;
}
