// SPDX-License-Identifier: GPL-2.0
#include <linux/close_range.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/keeper.h"
#include "base/thread.h"
#include "broker/packet.h"

enum verb {
	PARK,
	FETCH,
	POLL,
	SKIM,
	CLOSE,
};

static struct {
	enum verb verb;
	int number;
	struct epoll_event *event;
	u32 events;
	struct msghdr *message;
	int result;
	sem_t done;
} order;

struct keeper *keepers;
static unsigned int keeper_capacity;
/* Descriptors go from table to table through this pair. */
static int main_end, keepers_end;

int keepers_init(unsigned int capacity)
{
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return -errno;
	main_end = ends[0];
	keepers_end = ends[1];
	keeper_capacity = capacity;
	sem_init(&order.done, 0, 0);
	return 0;
}

static int send_fd(int end, int fd)
{
	return te_packet_send(end, "", 1, &fd, 1, MSG_DONTWAIT);
}

static int receive_fd(int end)
{
	struct enclosure enclosure;
	char byte;

	te_packet_receive(end, &byte, 1, &enclosure, MSG_DONTWAIT);
	return enclosure.count ? enclosure.fds[0] : -EMFILE;
}

u32 poll_now(int fd, u32 events)
{
	struct pollfd ask = { .fd = fd, .events = events };

	poll(&ask, 1, 0);
	return (u16)ask.revents;
}

static int carry_out(int epoll)
{
	int fd = order.number, err = 0;

	switch (order.verb) {
	case PARK:
		fd = receive_fd(keepers_end);
		if (fd < 0 || !order.event ||
		    !epoll_ctl(epoll, EPOLL_CTL_ADD, fd, order.event))
			return fd;
		err = -errno;
		break;
	case FETCH:
		err = send_fd(keepers_end, fd);
		if (err)
			return err;
		break;
	case POLL:
		return poll_now(fd, order.events);
	case SKIM:
		return recvmsg(fd, order.message, MSG_DONTWAIT) < 0 ? -errno :
								      0;
	case CLOSE:
		break;
	}
	epoll_ctl(epoll, EPOLL_CTL_DEL, fd, NULL);
	close(fd);
	return err;
}

static void *keep(void *data)
{
	struct keeper *keeper = data;
	int epoll;

	/* Sandboxes that forbid unshare() allow this. */
	if (syscall(SYS_close_range, keepers_end + 1, ~0U, CLOSE_RANGE_UNSHARE))
		epoll = -errno;
	else
		epoll = receive_fd(keepers_end);
	order.result = epoll;
	sem_post(&order.done);
	if (epoll < 0)
		return NULL;

	for (;;) {
		if (sem_wait(&keeper->turn))
			continue;
		order.result = carry_out(epoll);
		sem_post(&order.done);
	}
}

static int await_result(void)
{
	while (sem_wait(&order.done))
		;
	return order.result;
}

static int command(struct keeper *keeper, enum verb verb, int number)
{
	order.verb = verb;
	order.number = number;
	sem_post(&keeper->turn);
	return await_result();
}

static int start(struct keeper *keeper)
{
	int err = send_fd(main_end, keeper->epoll);

	if (err)
		return err;
	err = start_thread(keep, keeper) ?: await_result();
	if (err >= 0)
		return 0;
	close(receive_fd(keepers_end));
	return err;
}

static struct keeper *keeper_with_room(void)
{
	struct keeper *keeper;

	for (keeper = keepers; keeper; keeper = keeper->next)
		if (keeper->count < keeper_capacity)
			return keeper;
	keeper = calloc(1, sizeof(*keeper));
	if (!keeper)
		return NULL;
	sem_init(&keeper->turn, 0, 0);
	keeper->epoll = epoll_create1(EPOLL_CLOEXEC);
	if (keeper->epoll < 0 || start(keeper)) {
		close(keeper->epoll);
		free(keeper);
		return NULL;
	}
	keeper->next = keepers;
	keepers = keeper;
	return keeper;
}

int keeper_park(struct keeper **keeper, int fd, struct epoll_event *event)
{
	int number;

	*keeper = keeper_with_room();
	if (!*keeper)
		return -EMFILE;
	order.event = event;
	number = send_fd(main_end, fd) ?: command(*keeper, PARK, 0);
	(*keeper)->count += number >= 0;
	return number;
}

int keeper_fetch(struct keeper *keeper, int number)
{
	/* A packet that found no room would take the file with it. */
	int err = dup(main_end);

	if (err < 0)
		return -EMFILE;
	close(err);
	err = command(keeper, FETCH, number);
	if (err)
		return err;
	keeper->count--;
	return receive_fd(main_end);
}

u32 keeper_poll(struct keeper *keeper, int number, u32 events)
{
	order.events = events;
	return command(keeper, POLL, number);
}

int keeper_skim(struct keeper *keeper, int number, void *data, size_t len)
{
	struct iovec bytes = { data, len };
	struct msghdr message = { .msg_iov = &bytes, .msg_iovlen = 1 };

	order.message = &message;
	return command(keeper, SKIM, number) ?:
					       !!(message.msg_flags & MSG_CTRUNC);
}

void keeper_close(struct keeper *keeper, int number)
{
	command(keeper, CLOSE, number);
	keeper->count--;
}
