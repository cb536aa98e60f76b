// SPDX-License-Identifier: MIT
/*
 * A lease survives exec and is not inherited by fork(), and so it is with these descriptors.
 * One that is left over does no harm while the broker lives, which unlocks them itself.
 */

#include <fcntl.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "../fd.h"
#include "pin.h"

/* The file that names the pool, two directories, and the socket by which the broker misses them. */
#define MAX_KEPT 4

struct kept {
	int fd;
	dev_t dev;
	ino_t ino;
};

/* Threads read their logs in any order, so @leases may be negative for a moment. */
struct pin {
	uint64_t key;
	long leases;
	unsigned int nr_kept;
	struct kept kept[MAX_KEPT];
	LIST_ENTRY(pin) link;
};

static pthread_once_t once = PTHREAD_ONCE_INIT;
/* Guards the list, and all that is on it. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, pin) pins;

/* Away from the numbers that a shell script redirects, and not at the cost of the last few. */
static bool keep(struct pin *pin, int fd)
{
	struct rlimit limit = { 0 };
	struct stat st;
	int moved;

	getrlimit(RLIMIT_NOFILE, &limit);
	moved = fcntl(fd, F_DUPFD, limit.rlim_cur >= 512 ? 200 : 10);
	if (moved < 0)
		return false;
	if ((rlim_t)moved > limit.rlim_cur / 2 || fstat(moved, &st)) {
		te_close(moved);
		return false;
	}
	pin->kept[pin->nr_kept++] =
		(struct kept){ moved, st.st_dev, st.st_ino };
	return true;
}

static void close_kept(struct pin *pin)
{
	while (pin->nr_kept) {
		const struct kept *kept = &pin->kept[--pin->nr_kept];
		struct stat st;

		/* The program may have closed it, and reused its number. */
		if (!fstat(kept->fd, &st) && st.st_dev == kept->dev &&
		    st.st_ino == kept->ino)
			te_close(kept->fd);
	}
}

/* All or none. The broker sees it if the last is not kept, and then finds another keeper. */
static void keep_instead(struct pin *pin, const int *fds, unsigned int count)
{
	close_kept(pin);
	for (unsigned int i = 0; i < count; i++) {
		if (i == MAX_KEPT || !keep(pin, fds[i])) {
			close_kept(pin);
			return;
		}
	}
}

static void free_pin(struct pin *pin)
{
	close_kept(pin);
	LIST_REMOVE(pin, link);
	free(pin);
}

static void before_fork(void)
{
	pthread_mutex_lock(&lock);
}

static void in_parent(void)
{
	pthread_mutex_unlock(&lock);
}

static void in_child(void)
{
	for (struct pin *pin = LIST_FIRST(&pins), *next; pin; pin = next) {
		next = LIST_NEXT(pin, link);
		free_pin(pin);
	}
	pthread_mutex_unlock(&lock);
}

static void watch_forks(void)
{
	pthread_atfork(before_fork, in_parent, in_child);
}

static struct pin *find_or_add(uint64_t key)
{
	struct pin *pin;

	for (pin = LIST_FIRST(&pins); pin; pin = LIST_NEXT(pin, link))
		if (pin->key == key)
			return pin;
	pin = calloc(1, sizeof(*pin));
	if (pin) {
		pin->key = key;
		LIST_INSERT_HEAD(&pins, pin, link);
	}
	return pin;
}

static void count_leases(uint64_t key, int change, const int *fds,
			 unsigned int count)
{
	struct pin *pin;

	pthread_once(&once, watch_forks);
	pthread_mutex_lock(&lock);
	pin = find_or_add(key);
	if (pin && count)
		keep_instead(pin, fds, count);
	if (pin && !(pin->leases += change))
		free_pin(pin);
	for (unsigned int i = 0; i < count; i++)
		te_close(fds[i]);
	pthread_mutex_unlock(&lock);
}

void te_pin(uint64_t key, const int *fds, unsigned int count)
{
	count_leases(key, 1, fds, count);
}

void te_unpin(uint64_t key)
{
	count_leases(key, -1, NULL, 0);
}
