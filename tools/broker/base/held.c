// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/held.h"
#include "base/keeper.h"

/* For the descriptors of the fullest packet, and those that are not held. */
#define HEADROOM 320
#define BATCH 64

static int epoll;
static unsigned int nr_here, most_here, nr_watched;
/* The longest idle comes first. */
static struct list_head use_order = { &use_order, &use_order };

/* The events that are being dealt with. One may close the descriptor of another. */
static struct epoll_event batch[BATCH];
static int batch_size;

int held_setup(void)
{
	struct rlimit limit;
	unsigned int most;
	int err;

	getrlimit(RLIMIT_NOFILE, &limit);
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
	getrlimit(RLIMIT_NOFILE, &limit);
	most = min_t(rlim_t, limit.rlim_cur, 1 << 30);
	most_here = most - min_t(unsigned int, HEADROOM, most * 3 / 4);

	err = keepers_init(most - most / 16 - 8);
	if (err)
		return err;
	epoll = epoll_create1(EPOLL_CLOEXEC);
	return epoll < 0 ? -errno : 0;
}

static struct epoll_event event_of(struct held *held)
{
	return (struct epoll_event){ held->events | EPOLLET, { .ptr = held } };
}

static void arrive(struct held *held, int fd)
{
	held->number = fd;
	held->keeper = NULL;
	list_add_tail(&held->in_use_order, &use_order);
	nr_here++;
}

static void leave(struct held *held)
{
	if (held->on_event)
		epoll_ctl(epoll, EPOLL_CTL_DEL, held->number, NULL);
	list_del_init(&held->in_use_order);
	nr_here--;
}

void held_init(struct held *held, int fd)
{
	*held = (struct held){ 0 };
	arrive(held, fd);
}

int held_fd(struct held *held)
{
	if (held->keeper) {
		struct epoll_event event = event_of(held);
		int fd = keeper_fetch(held->keeper, held->number);

		if (fd < 0)
			return fd;
		arrive(held, fd);
		if (held->on_event)
			epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event);
	} else if (!held->fixed) {
		list_del(&held->in_use_order);
		list_add_tail(&held->in_use_order, &use_order);
	}
	return held->number;
}

int held_watch(struct held *held, u32 events, held_fn *on_event)
{
	struct epoll_event event = { events | EPOLLET, { .ptr = held } };
	int fd = held_fd(held);

	if (fd < 0)
		return fd;
	if (epoll_ctl(epoll, held->on_event ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, fd,
		      &event))
		return -errno;
	nr_watched += !held->on_event;
	held->events = events;
	held->on_event = on_event;
	return 0;
}

u32 held_poll(const struct held *held, u32 events)
{
	return held->keeper ? keeper_poll(held->keeper, held->number, events) :
			      poll_now(held->number, events);
}

int held_fix(struct held *held)
{
	int fd = held_fd(held);

	if (fd >= 0 && !held->fixed++)
		list_del_init(&held->in_use_order);
	return fd;
}

void held_unfix(struct held *held)
{
	if (!--held->fixed)
		list_add_tail(&held->in_use_order, &use_order);
}

static int forget(struct held *held)
{
	int fd = held->keeper ? -1 : held->number;

	if (held->keeper)
		keeper_close(held->keeper, held->number);
	else
		leave(held);
	for (int i = 0; held->on_event && i < batch_size; i++)
		if (batch[i].data.ptr == held)
			batch[i].data.ptr = NULL;
	nr_watched -= !!held->on_event;
	*held = (struct held){ .number = -1 };
	return fd;
}

int held_release(struct held *held)
{
	held_fd(held);
	return forget(held);
}

void held_close(struct held *held)
{
	int fd = forget(held);

	if (fd >= 0)
		close(fd);
}

static bool park(struct held *held)
{
	struct epoll_event event = event_of(held);
	struct keeper *keeper;
	int number = keeper_park(&keeper, held->number,
				 held->on_event ? &event : NULL);

	if (number < 0)
		return false;
	leave(held);
	close(held->number);
	held->number = number;
	held->keeper = keeper;
	return true;
}

void held_make_room(void)
{
	while (nr_here > most_here && !list_empty(&use_order) &&
	       park(list_first_entry(&use_order, struct held, in_use_order)))
		;
}

/* Those who keep causing events cannot keep this going: each has had its turn by the end. */
static void drain(int instance, int timeout)
{
	for (unsigned int turns = nr_watched / BATCH + 1; turns; turns--) {
		int count = epoll_wait(instance, batch, BATCH, timeout);

		batch_size = count;
		for (int i = 0; i < count; i++) {
			struct held *held = batch[i].data.ptr;

			if (held)
				held->on_event(held, batch[i].events);
		}
		batch_size = 0;
		if (count < BATCH)
			break;
		timeout = 0;
	}
}

/* The instances are not nested, as the kernel lets few nested ones watch one file. */
static void sweep_all_tables(int timeout)
{
	unsigned int count = 1;

	for (struct keeper *keeper = keepers; keeper; keeper = keeper->next)
		count++;

	struct pollfd tables[count];

	count = 0;
	tables[count++] = (struct pollfd){ .fd = epoll, .events = POLLIN };
	for (struct keeper *keeper = keepers; keeper; keeper = keeper->next)
		tables[count++] = (struct pollfd){ .fd = keeper->epoll,
						   .events = POLLIN };
	poll(tables, count, timeout);
	while (count--)
		if (tables[count].revents)
			drain(tables[count].fd, 0);
}

void held_sweep(bool wait)
{
	if (keepers)
		sweep_all_tables(wait ? -1 : 0);
	else
		drain(epoll, wait ? -1 : 0);
}
