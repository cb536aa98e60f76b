/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The module through bare ioctls. Functions that can fail return -errno, and the
 * others end the test. Nothing is freed: a test is a process of its own.
 *
 * A sync that has been started stands until it is waited for, so one thread can
 * play every party, in an order of arrival that is certain:
 *
 *	struct sync *receiver = POST(ev_recv(channel));
 *
 *	COMMIT(ev_send(channel, str("hello")));
 *	EXPECT_STREQ("hello", outcome(FINISH(receiver)));
 */
#ifndef SELFTESTS_IOCTL_RAW_H
#define SELFTESTS_IOCTL_RAW_H

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>

#include "event.h"
#include "harness.h"
#include "process.h"

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define MS 1000000ULL
#define SECOND (1000 * MS)
#define KIB 1024
#define MIB (1024 * KIB)
#define BOTH_RIGHTS (TE_RIGHT_RECV | TE_RIGHT_SEND)
/* Below mmap_min_addr. */
#define BAD_ADDRESS 16
#define CLOSED_FD 999

/* Users and groups that own nothing else. */
enum {
	ALICE = 60001,
	BOB,
	CAROL
};

/* sync.c: objects and syncs */

struct sync {
	int context;
	struct te_sync_args args;
	struct event event;
	__u64 room[128];
};

int new_context(int flags);
/* The process's own, opened on first use and again after fork(). */
int context(void);
int control(int fd, unsigned long request, void *arg);
struct te_info info(void);

int open_object(int fd, int kind, int rights, int flags, int slots);
int new_channel(void);
int new_pool(int slots);
/* Another open file of an object. */
int reopen(int channel, int rights, int flags);

struct sync *prepare(struct event event);
struct sync *prepare_nodes(const struct te_node *nodes, unsigned int nr);
/* Replaces the report buffer. */
struct sync *with_room(struct sync *sync, size_t size);
int issue(struct sync *sync, int command, int flags);
int answer(struct sync *sync, struct event event, int flags);
/* Syncs with a short deadline, so that an event that blocks gives -ETIMEDOUT. */
int attempt(struct event event);
bool still_waits(struct sync *sync);

/* Start a sync that has to wait, and leave it standing. */
#define POST(event) post_at(TH_HERE, prepare(event))
/* Start a sync, and wait for its commit or for its first upcall. */
#define COMMIT(event) \
	report_at(TH_HERE, prepare(event), TE_SYNC_START, TE_REPORT_COMMIT)
#define UPCALL(event) \
	report_at(TH_HERE, prepare(event), TE_SYNC_START, TE_REPORT_UPCALL)
/* Wait for the commit of a sync that stands. */
#define FINISH(sync) report_at(TH_HERE, sync, TE_SYNC_WAIT, TE_REPORT_COMMIT)
#define EXPECT_BLOCKS(event) EXPECT_EQ(-ETIMEDOUT, attempt(event))

struct sync *post_at(const char *at, struct sync *sync);
struct sync *report_at(const char *at, struct sync *sync, int command,
		       int kind);

const struct te_report *report(const struct sync *sync);
/* These check the layout of the report on their way. */
const struct te_item *item(const struct te_report *report, unsigned int index);
const struct te_item *result(const struct sync *sync);
const char *text(const struct te_item *item);
const char *outcome(const struct sync *sync);
__u32 item_u32(const struct te_item *item, unsigned int index);
int item_fd(const struct te_item *item, unsigned int index);

/* query.c: what TE_IOC_QUERY shows. A record lasts until the next query. */

const void *first_record(int type);
const void *next_record(const void *record, int type);
int count_records(int type);
struct te_record_totals totals(void);
long long user_bytes(uid_t uid);
const struct te_record_sync *find_waiter(pid_t pid);
/* The process sleeps in a sync whose search is finished. */
bool is_parked(pid_t pid);

/* SPAWN(), and go on once the child sleeps in a sync. */
#define PARK(...)                                  \
	({                                         \
		pid_t parked = SPAWN(__VA_ARGS__); \
		WAIT_UNTIL(is_parked(parked));     \
		parked;                            \
	})

/* process.c: the world around the module */

__u64 now(void);
/* Enters a new user namespace, and those in @flags, with our ids as @inside. */
void enter_user_namespace(uid_t inside, int flags);
short poll_now(int fd, short events);
/* Bytes that differ from place to place and from seed to seed. */
char *pattern(size_t size, unsigned int seed);
__attribute__((format(printf, 2, 3))) void write_file(const char *path,
						      const char *format, ...);

#endif /* SELFTESTS_IOCTL_RAW_H */
