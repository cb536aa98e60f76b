/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A process may have only so many descriptors in its table, and a waiting client takes
 * three or four. A keeper is a thread with a table of its own, where those in little use
 * are parked. The main thread waits while a keeper works, so they share nothing at a time.
 */
#ifndef BROKER_KEEPER_H
#define BROKER_KEEPER_H

#include <semaphore.h>
#include <sys/epoll.h>

#include <te_base.h>

/**
 * struct keeper - a thread with a table of descriptors
 * @epoll: in the main table: what watches the descriptors in this one
 * @count: how many it has
 * @turn: starts it on an order
 * @next: the next keeper
 */
struct keeper {
	int epoll;
	unsigned int count;
	sem_t turn;
	struct keeper *next;
};

extern struct keeper *keepers;

/* Before other descriptors are opened, as each keeper inherits those before it. */
int keepers_init(unsigned int capacity);

/*
 * Gives a keeper a copy of @fd, and has it watched for @event unless that is NULL. Returns
 * its number there, or a negative errno.
 */
int keeper_park(struct keeper **keeper, int fd, struct epoll_event *event);

/* Takes the descriptor back. Returns its new number, or a negative errno. */
int keeper_fetch(struct keeper *keeper, int number);

/* What poll() reports at once: for a descriptor of the caller's table, and for a parked one. */
u32 poll_now(int fd, u32 events);
u32 keeper_poll(struct keeper *keeper, int number, u32 events);

/*
 * Receives a packet from a parked socket, and closes the descriptors that it carries. Returns
 * whether there were any, or a negative errno.
 */
int keeper_skim(struct keeper *keeper, int number, void *data, size_t len);

void keeper_close(struct keeper *keeper, int number);

#endif /* BROKER_KEEPER_H */
