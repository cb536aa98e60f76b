/* SPDX-License-Identifier: GPL-2.0 */
/* Who the clients are: the user who pays, the process that holds leases, and their turns. */
#ifndef BROKER_PROCESS_H
#define BROKER_PROCESS_H

#include <sys/queue.h>
#include <sys/socket.h>

#include "base/chore.h"
#include "base/held.h"
#include "engine/objects/pool.h"

/* The ids by which a file admits a client, as they were when it connected. */
struct credentials {
	uid_t uid;
	gid_t gid;
	size_t nr_groups;
	gid_t *groups;
};

/**
 * struct user - an account. It stays until the broker ends, so debts cannot be shed.
 * @account: see there
 * @uid: whose it is
 * @credentials: those of its latest client, which stand for all its processes and handles
 * @trusted: root or the broker's own user, who could stop the broker anyway
 * @backlog: the bytes of reports that wait for its clients to read them
 * @next_query: when it may make one
 * @nr_opening: its requests that have had a chore, and have yet to be answered
 * @crew: for its chores
 * @runnable: its processes that have tasks, in turn
 * @in_runnable: among the users that have such processes
 * @next: in the list of all
 */
struct user {
	struct te_account account;
	uid_t uid;
	struct credentials credentials;
	bool trusted;
	u64 backlog;
	u64 next_query;
	unsigned int nr_opening;
	struct crew crew;
	struct list_head runnable;
	struct list_head in_runnable;
	struct user *next;
};

/**
 * struct process - a process that has connections or leases
 * @holder: its leases
 * @refs: held by connections, leases and the messages that it has sent
 * @pid: 0 if it has no number in the broker's namespace
 * @key: tells it from the others that live
 * @started: see struct proc_stat; 0 until somebody has looked
 * @user: whose turns it shares
 * @pidfd: closed once it has been cleaned up after
 * @dead: it has ended, so nothing of it may commit
 * @has_proxy: a handle has been opened for it, so its ending may matter without a lease
 * @clients: its connections
 * @tasks: what is to be done for it, oldest first
 * @in_runnable: in its user's list
 * @in_dead: among those that have yet to be cleaned up after
 * @in_table: while it lives
 */
struct process {
	struct te_holder holder;
	unsigned int refs;
	pid_t pid;
	u64 key;
	u64 started;
	struct user *user;
	struct held pidfd;
	bool dead;
	bool has_proxy;
	struct list_head clients;
	struct list_head tasks;
	struct list_head in_runnable;
	struct list_head in_dead;
	LIST_ENTRY(process) in_table;
};

/**
 * struct file_holder - a handle, as the holder of leases
 * @holder: its leases
 * @refs: held by the handle, by leases and by steps
 * @inode: that of the clients' end, by which they can tell who has it open
 * @process: the one for which it was opened, with a reference
 * @hands_down: that one gets the leases at the last close
 */
struct file_holder {
	struct te_holder holder;
	unsigned int refs;
	u64 inode;
	struct process *process;
	bool hands_down;
};

extern struct user *users;

/* NULL for lack of memory. */
struct user *user_of(uid_t uid);

/* The process at the other end of @socket, with a reference; or an error pointer. */
struct process *process_of_peer(int socket, pid_t pid, struct user *user);

/* The same for the process of a @pidfd that @user has sent, which must be that user's. */
struct process *process_of_pidfd(int pidfd, struct user *user);

static inline struct file_holder *file_holder_of(const struct te_holder *holder)
{
	return container_of(holder, struct file_holder, holder);
}

/* The process that @holder is, or for which it was opened. */
static inline struct process *process_of_holder(const struct te_holder *holder)
{
	return holder->is_file ? file_holder_of(holder)->process :
				 container_of(holder, struct process, holder);
}

static inline struct process *process_get(struct process *process)
{
	process->refs++;
	return process;
}

void process_put(struct process *process);

/* One that has ended, with a reference, each once; or NULL. */
struct process *process_next_dead(void);

/* Whether any is left, which is so while there is a connection or a lease. */
bool processes_exist(void);

#endif /* BROKER_PROCESS_H */
