// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/port.h"
#include "base/proc.h"
#include "base/process.h"

/* Since Linux 6.5. */
#ifndef SO_PEERPIDFD
#define SO_PEERPIDFD 77
#endif

struct user *users;

static LIST_HEAD(, process) table[NR_BUCKETS];
static struct list_head dead = { &dead, &dead };
static unsigned int nr_processes;

struct user *user_of(uid_t uid)
{
	struct user *user;

	for (user = users; user; user = user->next)
		if (user->uid == uid)
			return user;
	user = calloc(1, sizeof(*user));
	if (!user)
		return NULL;
	te_account_init(&user->account);
	user->uid = uid;
	user->credentials = (struct credentials){ .uid = uid, .gid = -1 };
	user->trusted = !uid || uid == geteuid();
	crew_init(&user->crew);
	INIT_LIST_HEAD(&user->runnable);
	INIT_LIST_HEAD(&user->in_runnable);
	user->next = users;
	users = user;
	return user;
}

static void mark_dead(struct process *process)
{
	if (process->dead)
		return;
	process->dead = true;
	LIST_REMOVE(process, in_table);
	list_add_tail(&process_get(process)->in_dead, &dead);
}

static void on_end(struct held *held, u32 events)
{
	mark_dead(container_of(held, struct process, pidfd));
}

struct process *process_next_dead(void)
{
	struct process *process;

	if (list_empty(&dead))
		return NULL;
	process = list_first_entry(&dead, struct process, in_dead);
	list_del(&process->in_dead);
	return process;
}

/* The number may have gone to another since the last look at the pidfds. */
static struct process *find(u64 key)
{
	struct process *process = LIST_FIRST(&table[key % NR_BUCKETS]);

	while (process && process->key != key)
		process = LIST_NEXT(process, in_table);
	if (!process || !pidfd_has_ended(held_fd(&process->pidfd)))
		return process;
	mark_dead(process);
	return NULL;
}

/*
 * On an older kernel the pid could be another's by now. Then the peer has ended, and
 * whoever is left with its socket is taken for that other process, of which it gains
 * nothing unless that has leases. So the two must be of one user.
 */
static int open_pidfd(int socket, pid_t pid, const struct user *user)
{
	socklen_t len = sizeof(int);
	char path[32];
	struct stat st;
	int fd;

	if (!getsockopt(socket, SOL_SOCKET, SO_PEERPIDFD, &fd, &len))
		return fd;
	if (errno != ENOPROTOOPT)
		return -errno;
	sprintf(path, "/proc/%d", pid);
	if (!pid || (!user->trusted && !stat(path, &st) && st.st_uid &&
		     st.st_uid != user->uid))
		return -ESRCH;
	return pidfd_of(pid);
}

/* Since Linux 6.9 the pidfds of each process have an inode of their own. */
static u64 key_without_pid(int pidfd)
{
	int own = pidfd_of(getpid());
	struct stat theirs, ours;
	bool distinct = !fstat(pidfd, &theirs) && !fstat(own, &ours) &&
			theirs.st_ino != ours.st_ino;

	close(own);
	return distinct ? theirs.st_ino | 1ULL << 63 : 0;
}

static struct process *create(int pidfd, pid_t pid, u64 key, struct user *user)
{
	struct process *process = calloc(1, sizeof(*process));

	if (!process) {
		close(pidfd);
		return ERR_PTR(-ENOMEM);
	}
	te_holder_init(&process->holder);
	process->refs = 1;
	process->pid = pid;
	process->key = key;
	process->user = user;
	INIT_LIST_HEAD(&process->clients);
	INIT_LIST_HEAD(&process->tasks);
	INIT_LIST_HEAD(&process->in_runnable);
	LIST_INSERT_HEAD(&table[key % NR_BUCKETS], process, in_table);
	nr_processes++;
	held_init(&process->pidfd, pidfd);
	if (!held_watch(&process->pidfd, EPOLLIN, on_end))
		return process;
	process_put(process);
	return ERR_PTR(-ENOMEM);
}

/* Takes over @pidfd, or passes it on if it is an error. */
static struct process *find_or_create(int pidfd, pid_t pid, struct user *user)
{
	struct process *process;
	u64 key;

	if (pidfd < 0)
		return ERR_PTR(pidfd);
	key = pid ? (u64)pid : key_without_pid(pidfd);
	if (!key || pidfd_has_ended(pidfd)) {
		close(pidfd);
		return ERR_PTR(-ESRCH);
	}
	process = find(key);
	if (!process)
		return create(pidfd, pid, key, user);
	close(pidfd);
	return process_get(process);
}

struct process *process_of_peer(int socket, pid_t pid, struct user *user)
{
	return find_or_create(open_pidfd(socket, pid, user), pid, user);
}

struct process *process_of_pidfd(int pidfd, struct user *user)
{
	pid_t pid = pidfd_pid(pidfd);
	uid_t owner;
	int fd;

	if (pid <= 0)
		return ERR_PTR(pid ?: -EPERM);
	owner = proc_owner(pid);
	/* The client's may be a thread's. While that has not ended, the number is good. */
	fd = pidfd_of(pid);
	if (fd < 0)
		return ERR_PTR(fd == -EINVAL || fd == -ENOENT ? -ESRCH : fd);
	if (pidfd_has_ended(pidfd) || (user->uid && user->uid != owner)) {
		close(fd);
		return ERR_PTR(pidfd_has_ended(pidfd) ? -ESRCH : -EPERM);
	}
	if (owner != (uid_t)-1)
		user = user_of(owner) ?: user;
	return find_or_create(fd, pid, user);
}

void process_put(struct process *process)
{
	if (--process->refs)
		return;
	if (!process->dead)
		LIST_REMOVE(process, in_table);
	list_del(&process->in_runnable);
	if (process->pidfd.number >= 0)
		held_close(&process->pidfd);
	nr_processes--;
	free(process);
}

bool processes_exist(void)
{
	return nr_processes;
}

void te_port_get_holder(struct te_holder *holder)
{
	if (holder->is_file)
		file_holder_of(holder)->refs++;
	else
		process_get(process_of_holder(holder));
}

void te_port_put_holder(struct te_holder *holder)
{
	struct process *process = process_of_holder(holder);

	if (holder->is_file) {
		if (--file_holder_of(holder)->refs)
			return;
		free(file_holder_of(holder));
	}
	process_put(process);
}

void te_port_get_identity(const struct te_identity *identity)
{
	process_get(identity->process);
}

void te_port_put_identity(const struct te_identity *identity)
{
	process_put(identity->process);
}
