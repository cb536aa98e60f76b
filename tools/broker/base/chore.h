/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Work that waits for as long as somebody else's file system likes: looking at a file,
 * locking it, even closing it. Each user has a crew of threads for that, so that one whose
 * files are slow holds up nobody else.
 */
#ifndef BROKER_CHORE_H
#define BROKER_CHORE_H

#include <pthread.h>

#include <te_base.h>

/**
 * struct chore - one piece of such work
 * @work: runs in a thread of the crew
 * @done: runs in the main thread afterwards
 * @link: in the crew's queue, and then in that of the finished
 */
struct chore {
	void (*work)(struct chore *chore);
	void (*done)(struct chore *chore);
	struct list_head link;
};

/* All of it is under the chores' lock. */
struct crew {
	struct list_head queue;
	pthread_cond_t work;
	unsigned int queued;
	unsigned int threads;
	unsigned int idle;
};

int chores_init(void);
void crew_init(struct crew *crew);
void chore_start(struct crew *crew, struct chore *chore);

#endif /* BROKER_CHORE_H */
