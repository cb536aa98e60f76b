// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/proc.h"

/* The first version of struct pidfd_info. Since Linux 6.15 it tells how a process ended. */
struct exit_info {
	u64 mask;
	u32 others[13];
	s32 exit_code;
};

#define GET_EXIT_INFO _IOWR(0xff, 11, struct exit_info)
#define HAS_EXIT_CODE (1U << 3)

/* The kernel's PF_EXITING and PF_SIGNALED. */
#define IS_EXITING 0x4
#define TOOK_FATAL_SIGNAL 0x400

#define OVERFLOW_ID 65534

/* Fields of /proc/PID/stat. */
#define STATE_FIELD 3
#define FLAGS_FIELD 9
#define THREADS_FIELD 20
#define STARTED_FIELD 22
#define PENDING_FIELD 31
#define EXIT_CODE_FIELD 52

bool read_text(const char *path, char *text, size_t size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t len = fd < 0 ? -1 : read(fd, text, size - 1);

	if (fd >= 0)
		close(fd);
	text[len < 0 ? 0 : len] = 0;
	return len > 0;
}

static bool read_entry(pid_t pid, const char *name, char *text, size_t size)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
	return read_text(path, text, size);
}

void proc_fd_target(int fd, char *target)
{
	char link[32];
	ssize_t len;

	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	len = readlink(link, target, PATH_MAX - 1);
	target[len < 0 ? 0 : len] = 0;
}

static u64 bit_of(int signal)
{
	return 1ULL << (signal - 1);
}

bool proc_read_stat(pid_t pid, struct proc_stat *stat)
{
	char text[1024], *name, *at;
	unsigned long flags = 0;

	*stat = (struct proc_stat){ 0 };
	if (!read_entry(pid, "stat", text, sizeof(text)))
		return false;
	/* The name may hold anything, brackets too. */
	name = strchr(text, '(');
	at = strrchr(text, ')');
	if (!name || !at)
		return false;
	memcpy(stat->comm, name + 1,
	       min_t(size_t, at - name - 1, sizeof(stat->comm) - 1));
	for (int field = STATE_FIELD; (at = strchr(at + 1, ' ')); field++) {
		if (field == STATE_FIELD)
			stat->state = at[1];
		else if (field == FLAGS_FIELD)
			flags = strtoul(at, NULL, 10);
		else if (field == THREADS_FIELD)
			stat->ending = flags & IS_EXITING &&
				       strtol(at, NULL, 10) <= 1;
		else if (field == PENDING_FIELD)
			stat->killed = flags & TOOK_FATAL_SIGNAL ||
				       strtoul(at, NULL, 10) & bit_of(SIGKILL);
		else if (field == STARTED_FIELD)
			stat->started = strtoull(at, NULL, 10);
		else if (field == EXIT_CODE_FIELD)
			stat->exit_code = strtol(at, NULL, 10);
	}
	return true;
}

static u64 read_mask(const char *status, const char *key)
{
	const char *at = strstr(status, key);

	return at ? strtoull(at + strlen(key), NULL, 16) : ~0ULL;
}

bool proc_has_fatal_signal(pid_t pid)
{
	u64 spared = bit_of(SIGCHLD) | bit_of(SIGCONT) | bit_of(SIGURG) |
		     bit_of(SIGWINCH) | bit_of(SIGSTOP) | bit_of(SIGTSTP) |
		     bit_of(SIGTTIN) | bit_of(SIGTTOU);
	char status[8192];

	/* A tracer decides on what its process takes. */
	if (!read_entry(pid, "status", status, sizeof(status)) ||
	    read_mask(status, "\nTracerPid:"))
		return false;
	spared |= read_mask(status, "\nSigBlk:") |
		  read_mask(status, "\nSigIgn:") |
		  read_mask(status, "\nSigCgt:");
	return (read_mask(status, "\nSigPnd:") |
		read_mask(status, "\nShdPnd:")) &
	       ~spared;
}

/* Stores the first number after @key in @status, and returns how many there are. */
static int read_numbers(const char *status, const char *key, u32 *first,
			u32 *last)
{
	char *at = strstr(status, key);
	int count = 0;

	for (at = at ? at + strlen(key) : ""; *at == '\t'; count++) {
		*last = strtoul(at, &at, 10);
		if (!count)
			*first = *last;
	}
	return count;
}

void proc_read_ids(pid_t pid, u32 *uid, u32 *gid)
{
	char status[1024];
	u32 last;

	read_entry(pid, "status", status, sizeof(status));
	read_numbers(status, "\nUid:", uid, &last);
	read_numbers(status, "\nGid:", gid, &last);
}

uid_t proc_owner(pid_t pid)
{
	char status[1024], *at;
	uid_t ids[3];

	read_entry(pid, "status", status, sizeof(status));
	at = strstr(status, "\nUid:");
	if (!at)
		return -1;
	at += strlen("\nUid:");
	for (size_t i = 0; i < ARRAY_SIZE(ids); i++)
		ids[i] = strtoul(at, &at, 10);
	return ids[0] == ids[1] && ids[0] == ids[2] ? ids[0] : (uid_t)-1;
}

u64 proc_namespace(pid_t pid, const char *type)
{
	char path[64];
	struct stat st;

	if (pid)
		snprintf(path, sizeof(path), "/proc/%d/ns/%s", pid, type);
	else
		snprintf(path, sizeof(path), "/proc/self/ns/%s", type);
	return stat(path, &st) ? 0 : st.st_ino;
}

/* How many pid namespaces number the process, and its number in the innermost. */
static int depth_of(pid_t pid, u32 *innermost)
{
	char status[8192];
	u32 outermost;

	read_entry(pid, "status", status, sizeof(status));
	return read_numbers(status, "\nNSpid:", &outermost, innermost);
}

struct viewpoint viewpoint_of(pid_t pid)
{
	struct viewpoint view = { .pid = pid };
	u32 innermost;

	if (!pid)
		return view;
	view.pid_namespace = proc_namespace(pid, "pid");
	view.same_pids = view.pid_namespace ? view.pid_namespace ==
						      proc_namespace(0, "pid") :
					      depth_of(pid, &innermost) <= 1;
	view.same_ids = proc_namespace(pid, "user") ==
			proc_namespace(0, "user");
	return view;
}

pid_t viewpoint_pid(const struct viewpoint *reader, pid_t pid)
{
	u32 innermost = 0;

	if (reader->same_pids || !pid)
		return pid;
	if (reader->pid_namespace &&
	    reader->pid_namespace == proc_namespace(pid, "pid"))
		depth_of(pid, &innermost);
	return innermost;
}

u32 viewpoint_id(const struct viewpoint *reader, const char *map, u32 id)
{
	char text[4096], *at = text, *end;

	/* To a reader in the same namespace, a map shows the one above. */
	if (reader->same_ids ||
	    !read_entry(reader->pid, map, text, sizeof(text)))
		return id;
	for (;; at = end) {
		u32 inner = strtoul(at, &end, 10);
		u32 outer = strtoul(end, &end, 10);
		u32 count = strtoul(end, &end, 10);

		if (!count)
			return OVERFLOW_ID;
		if (id >= outer && id - outer < count)
			return id - outer + inner;
	}
}

int pidfd_of(pid_t pid)
{
	int fd = syscall(SYS_pidfd_open, pid, 0);

	return fd < 0 ? -errno : fd;
}

pid_t pidfd_pid(int pidfd)
{
	char path[40], info[512];
	u32 pid, last;

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", pidfd);
	read_text(path, info, sizeof(info));
	if (!read_numbers(info, "\nPid:", &pid, &last))
		return -EBADFD;
	return (pid_t)pid < 0 ? -ESRCH : (pid_t)pid;
}

bool pidfd_has_ended(int pidfd)
{
	struct pollfd end = { .fd = pidfd, .events = POLLIN };

	return poll(&end, 1, 0) > 0;
}

static bool status_of_reaped(int pidfd, int *status)
{
	struct exit_info info = { .mask = HAS_EXIT_CODE };

	if (ioctl(pidfd, GET_EXIT_INFO, &info) || !(info.mask & HAS_EXIT_CODE))
		return false;
	*status = info.exit_code;
	return true;
}

/* Who may see a process's namespaces may see its exit code. The pid is good until it is reaped. */
static bool status_of_zombie(int pidfd, pid_t pid, int *status)
{
	struct proc_stat stat;

	if (!pid || !proc_read_stat(pid, &stat) ||
	    (!stat.exit_code && !proc_namespace(pid, "pid")))
		return false;
	*status = stat.exit_code;
	return !syscall(SYS_pidfd_send_signal, pidfd, 0, NULL, 0) ||
	       errno == EPERM;
}

/* Its parent may reap it at any moment. */
static bool find_status(int pidfd, pid_t pid, int *status)
{
	return status_of_reaped(pidfd, status) ||
	       status_of_zombie(pidfd, pid, status) ||
	       status_of_reaped(pidfd, status);
}

bool pidfd_has_succeeded(int pidfd, pid_t pid)
{
	int status;

	return find_status(pidfd, pid, &status) && !status;
}

enum te_ending pidfd_ending(int pidfd, pid_t pid)
{
	int status;

	if (!find_status(pidfd, pid, &status))
		return TE_ENDED_UNKNOWN;
	return WIFSIGNALED(status) ? TE_ENDED_KILLED : TE_ENDED_EXITED;
}
