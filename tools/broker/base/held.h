/* SPDX-License-Identifier: GPL-2.0 */
/* The descriptors that the broker holds, however many they are, and waiting for them. */
#ifndef BROKER_HELD_H
#define BROKER_HELD_H

#include <sys/epoll.h>

#include <te_base.h>

struct held;

/* Called once for each change, and not again while the descriptor merely stays ready. */
typedef void held_fn(struct held *held, u32 events);

/**
 * struct held - a descriptor, in the main table or with a keeper
 * @number: its number there; -1 once it is closed
 * @keeper: who has it, or NULL
 * @events: what it is watched for, if it has @on_event
 * @on_event: see there
 * @fixed: while not 0, it stays in the main table under this number
 * @in_use_order: if it may be parked, in the list of those that may
 */
struct held {
	int number;
	struct keeper *keeper;
	u32 events;
	held_fn *on_event;
	unsigned int fixed;
	struct list_head in_use_order;
};

/* Raises the limit on descriptors as far as it goes. */
int held_setup(void);

/* Takes over @fd. */
void held_init(struct held *held, int fd);
int held_watch(struct held *held, u32 events, held_fn *on_event);

/* Its number, good until held_make_room(); or a negative errno, while the system is short. */
int held_fd(struct held *held);

/* What poll() reports at once. It stays where it is, as a move would cause an event if it is ready. */
u32 held_poll(const struct held *held, u32 events);

/* held_fd(), with a number that is good until held_unfix(). */
int held_fix(struct held *held);
void held_unfix(struct held *held);

/* Gives the descriptor up to the caller; or closes it and returns -1, if it cannot. */
int held_release(struct held *held);
void held_close(struct held *held);

/* Parks what has been idle longest, until the main table has room for any one request. */
void held_make_room(void);

/* Deals with all events that have happened. With @wait, there is at least one. */
void held_sweep(bool wait);

#endif /* BROKER_HELD_H */
