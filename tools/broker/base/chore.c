// SPDX-License-Identifier: GPL-2.0
#include <sys/eventfd.h>
#include <time.h>

#include "base/chore.h"
#include "base/held.h"
#include "base/thread.h"

#define CREW_SIZE 8
#define IDLE_SECONDS 1

/* Guards the crews, and the next. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct list_head finished = { &finished, &finished };

static struct held signal_of_finished;

static struct chore *take_first(struct list_head *queue)
{
	struct chore *chore;

	if (list_empty(queue))
		return NULL;
	chore = list_first_entry(queue, struct chore, link);
	list_del(&chore->link);
	return chore;
}

static void on_finished(struct held *held, u32 events)
{
	for (;;) {
		struct chore *chore;

		pthread_mutex_lock(&lock);
		chore = take_first(&finished);
		pthread_mutex_unlock(&lock);
		if (!chore)
			return;
		chore->done(chore);
	}
}

int chores_init(void)
{
	int fd = eventfd(0, EFD_CLOEXEC);

	if (fd < 0)
		return -errno;
	held_init(&signal_of_finished, fd);
	held_fix(&signal_of_finished);
	return held_watch(&signal_of_finished, EPOLLIN, on_finished);
}

void crew_init(struct crew *crew)
{
	*crew = (struct crew){ .work = PTHREAD_COND_INITIALIZER };
	INIT_LIST_HEAD(&crew->queue);
}

/* Does the crew's first chore, if it has one. The lock is held before and after. */
static bool work_once(struct crew *crew)
{
	struct chore *chore = take_first(&crew->queue);

	if (!chore)
		return false;
	crew->queued--;
	pthread_mutex_unlock(&lock);
	chore->work(chore);
	pthread_mutex_lock(&lock);
	list_add_tail(&chore->link, &finished);
	pthread_mutex_unlock(&lock);
	eventfd_write(signal_of_finished.number, 1);
	pthread_mutex_lock(&lock);
	return true;
}

static bool await_work(struct crew *crew)
{
	struct timespec until;
	int err;

	clock_gettime(CLOCK_REALTIME, &until);
	until.tv_sec += IDLE_SECONDS;
	crew->idle++;
	err = pthread_cond_timedwait(&crew->work, &lock, &until);
	crew->idle--;
	return !err || crew->queued;
}

static void *serve(void *data)
{
	struct crew *crew = data;

	pthread_mutex_lock(&lock);
	while (work_once(crew) || await_work(crew))
		;
	crew->threads--;
	pthread_mutex_unlock(&lock);
	return NULL;
}

void chore_start(struct crew *crew, struct chore *chore)
{
	pthread_mutex_lock(&lock);
	list_add_tail(&chore->link, &crew->queue);
	if (++crew->queued > crew->idle && crew->threads < CREW_SIZE &&
	    !start_thread(serve, crew))
		crew->threads++;
	/* With no thread to be had, a risk of waiting is better than never. */
	if (!crew->threads)
		work_once(crew);
	pthread_mutex_unlock(&lock);
	pthread_cond_signal(&crew->work);
}
