/* SPDX-License-Identifier: GPL-2.0 */
/* What /proc and pidfds tell of other processes. The caller sees to it that a pid is still good. */
#ifndef BROKER_PROC_H
#define BROKER_PROC_H

#include <linux/te.h>
#include <sys/types.h>

#include <te_base.h>

/**
 * struct proc_stat - part of /proc/PID/stat
 * @comm: the command's name
 * @state: its letter, as in ps(1)
 * @killed: a signal is ending its first thread
 * @ending: its last thread is in its exit
 * @started: when it began, which with the pid tells it from all others since the boot
 * @exit_code: as from wait(), but 0 for a reader who may not know
 */
struct proc_stat {
	char comm[16];
	char state;
	bool killed;
	bool ending;
	u64 started;
	int exit_code;
};

/* Reads the start of a small file as a string. Returns whether there was any. */
bool read_text(const char *path, char *text, size_t size);

/* What /proc/self/fd says of @fd, in PATH_MAX bytes; empty if it cannot. Never waits. */
void proc_fd_target(int fd, char *target);

bool proc_read_stat(pid_t pid, struct proc_stat *stat);

/* Whether a signal is pending that will kill the process as soon as its first thread runs. */
bool proc_has_fatal_signal(pid_t pid);

/* The real ids. They stay as they are if the process cannot be seen. */
void proc_read_ids(pid_t pid, u32 *uid, u32 *gid);

/* Its real, effective and saved user, if those are one; otherwise -1. */
uid_t proc_owner(pid_t pid);

/* The inode of its namespace of that @type, as in "pid"; 0 if that is hidden. Pid 0 is the broker. */
u64 proc_namespace(pid_t pid, const char *type);

/**
 * struct viewpoint - the namespaces of a process that is to be told of others
 * @pid: the process
 * @pid_namespace: its pid namespace, or 0 if that is hidden
 * @same_pids: that is the broker's
 * @same_ids: its user namespace is known to be the broker's
 */
struct viewpoint {
	pid_t pid;
	u64 pid_namespace;
	bool same_pids;
	bool same_ids;
};

struct viewpoint viewpoint_of(pid_t pid);

/* What it calls process @pid; 0 if it has no number for it, or that is not known. */
pid_t viewpoint_pid(const struct viewpoint *reader, pid_t pid);

/* The same for an id, with @map "uid_map" or "gid_map". */
u32 viewpoint_id(const struct viewpoint *reader, const char *map, u32 id);

int pidfd_of(pid_t pid);
/* The number of its process, or 0 if that has none here; -ESRCH or -EBADFD. */
pid_t pidfd_pid(int pidfd);
bool pidfd_has_ended(int pidfd);

/* Whether a process that has ended is known to have exited with 0. */
bool pidfd_has_succeeded(int pidfd, pid_t pid);

/* How a process has ended; TE_ENDED_UNKNOWN if the kernel no longer says. */
enum te_ending pidfd_ending(int pidfd, pid_t pid);

#endif /* BROKER_PROC_H */
