/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A host for the engine in user space: one thread, a virtual clock, and files
 * and processes that are only records. Nothing happens unless the caller makes
 * it, so any order of events can be played, and played again.
 *
 * A broken rule of the port ends the program through assert().
 */
#ifndef SELFTESTS_ENGINE_HOST_H
#define SELFTESTS_ENGINE_HOST_H

#include "engine/objects/channel.h"
#include "engine/objects/parking.h"
#include "engine/objects/pool.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/shortcut.h"

#define HOST_FDS 4096
#define HOST_SECOND (1000 * TE_MSEC)
#define BOTH_RIGHTS (TE_RIGHT_RECV | TE_RIGHT_SEND)

enum file_kind {
	FILE_OBJECT,
	/* Pollable, through host_raise(). */
	FILE_FLAG,
	/* A guard that accepts the messages whose first byte is odd. */
	FILE_FILTER,
	/* It may not be sent. */
	FILE_SOCKET,
};

struct file {
	int refs;
	enum file_kind kind;
	struct te_object *object;
	u32 rights;
	struct te_holder *holder;
	u32 events;
	struct list_head probes;
};

/* Each is a user of its own as well. An open file that holds leases is one of these too. */
struct process {
	struct te_holder holder;
	struct te_account *account;
	struct te_identity identity;
	int refs;
	bool dying;
	bool halted;
	struct process *heir;
	/* With no reference. */
	struct waiter *kept;
};

struct waiter;

/* Answers the upcall of @waiter, through host_answer(). */
typedef void continuation_fn(struct waiter *waiter,
			     const struct te_upcall *upcall);

/**
 * struct waiter - a sync and its thread
 * @sync: the host has a reference until host_reset() or host_forget()
 * @keep: if it is kept
 * @process: its process
 * @link: in host.waiters
 * @continuation: NULL if the thread never answers
 * @data: the caller's
 * @reminder: when to drive it; TE_FOREVER for no reminder
 * @woken: it is to be driven
 * @notified: it has news that the thread has not looked at
 * @watched: te_sync_look_again() is to be called
 * @busy: its thread is inside the engine
 */
struct waiter {
	struct te_sync sync;
	struct te_keep keep;
	struct process *process;
	struct list_head link;
	continuation_fn *continuation;
	void *data;
	u64 reminder;
	bool woken;
	bool notified;
	bool watched;
	bool busy;
};

/**
 * struct host - what a test may set or read
 * @now: the clock
 * @tick: how far each reading advances it
 * @fuel: how many more readings there may be; this catches a livelock
 * @fail_in: unless 0, the number of allocations and copies until one fails
 * @memory: unless NULL, addresses are offsets into this
 * @memory_size: its size
 * @preempt: called where the engine may sleep with no latch, to play other CPUs
 * @on_commit: called under the latches, once all results are set
 * @offering: a new sync is not in the indexes yet, so nothing may preempt
 * @waiters: oldest first
 * @blocks: allocations that are not freed yet
 * @references: those to identities and probes
 * @upcalls: the number delivered
 * @throttles: how often a search had to wait for time
 * @transactions: the number committed
 * @fds: the table of descriptors, which all processes share
 */
struct host {
	u64 now;
	u64 tick;
	long fuel;
	long fail_in;
	const u8 *memory;
	size_t memory_size;
	void (*preempt)(void);
	void (*on_commit)(const struct te_transaction *transaction);
	bool offering;
	struct list_head waiters;
	long blocks;
	long references;
	long upcalls;
	long throttles;
	long transactions;
	struct file *fds[HOST_FDS];
};

extern struct host host;

static inline struct waiter *waiter_of(const struct te_sync *sync)
{
	return container_of(sync, struct waiter, sync);
}

static inline bool waits(const struct waiter *waiter)
{
	return te_sync_is_waiting(&waiter->sync);
}

/* port.c */

/* Zeroed memory that counts in host.blocks, for host_free(). */
void *host_alloc(size_t size);
void host_free(void *ptr);
void host_may_sleep(void);

/* files.c: each of these gives the lowest free descriptor */

int host_open(enum file_kind kind);
int host_channel(void);
int host_pool(u32 slots);
int host_reopen(int fd, u32 rights);
/* The pool @fd again, for @process; or for the new file, with @process as its heir or NULL. */
int host_proxy(int fd, struct process *process, bool file);
void host_close(int fd);
void host_close_all(void);
void host_raise(int fd, u32 events);

/* keeper.c: the first two give a sync for host_offer(), or NULL */

struct waiter *host_load_kept(struct process *process, u64 nodes, u32 nr_nodes);
struct waiter *host_reclaim(struct process *process, u64 deadline);
void host_drop_kept(struct process *process);

/* host.c */

/* Process 0 to 15, made on first use and again after its exit. */
struct process *host_process(int number);
/* Abort its syncs, and end its leases. */
void host_exit(struct process *process, enum te_ending ending);
/* Let the engine see which processes have been halted, or have gone on. */
void host_look_again(void);
long host_bytes(const struct process *process);

struct waiter *host_waiter(struct process *process, u64 deadline);
/* Start a sync that is loaded. */
void host_offer(struct waiter *waiter);
/* Load and start one. After an error the waiter is gone. */
int host_start(struct waiter *waiter, u64 nodes, u32 nr_nodes);
/* Find a shortcut for @nodes, as the host of @process does. Release it afterwards. */
bool host_find_shortcut(struct te_shortcut *shortcut, struct process *process,
			const struct te_node *nodes, u32 nr_nodes);
int host_answer(struct waiter *waiter, u64 nodes, u32 nr_nodes);
void host_forget(struct waiter *waiter);

/* Drive the sync, or deliver its upcall, if that is due. They say whether it was. */
bool host_drive(struct waiter *waiter);
bool host_deliver(struct waiter *waiter);
/* Do all that is due, for as long as the clock is before @until. */
void host_run(u64 until);
/* The same until no search has more to do. Deadlines and alarms are not awaited. */
void host_settle(void);
/* End everything, check that nothing is left, and go back to the defaults. */
void host_reset(void);

#endif /* SELFTESTS_ENGINE_HOST_H */
