// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/timer.h"
#include "broker/packet.h"
#include "objects/warden.h"

#define NAME "te-warden"
#define MAX_WARDS 256
#define RETRY_TIME (100 * TE_MSEC)

/**
 * struct warden - the broker's side of one
 * @socket: each packet is the number of a place. Its descriptors, if any, are a pidfd and
 *	the files that are to be kept there from now on.
 * @wards: by place
 * @nr_wards: how many places are taken
 * @link: in the list of all
 */
struct warden {
	struct held socket;
	struct ward *wards[MAX_WARDS];
	u32 nr_wards;
	struct list_head link;
};

/* A place, in the warden itself. */
struct place {
	unsigned int count;
	int fds[1 + MAX_GUARDED];
};

static struct list_head wardens = { &wardens, &wardens };
static struct list_head homeless = { &homeless, &homeless };

static void vacate(struct place *place)
{
	while (place->count)
		close(place->fds[--place->count]);
}

static void take_orders(struct place *places)
{
	struct enclosure enclosure;
	u32 at;

	while (te_packet_receive(STDIN_FILENO, &at, sizeof(at), &enclosure, 0) >
	       0) {
		vacate(&places[at]);
		places[at].count = enclosure.count;
		memcpy(places[at].fds, enclosure.fds,
		       enclosure.count * sizeof(int));
	}
}

static void outlast_holders(struct place *places)
{
	for (;;) {
		struct pollfd ends[MAX_WARDS];
		struct place *of[MAX_WARDS];
		int count = 0;

		for (struct place *at = places; at < places + MAX_WARDS; at++) {
			if (!at->count)
				continue;
			of[count] = at;
			ends[count++] =
				(struct pollfd){ at->fds[0], POLLIN, 0 };
		}
		if (!count)
			return;
		poll(ends, count, -1);
		while (count--)
			if (ends[count].revents)
				vacate(of[count]);
	}
}

/* The broker has threads, so its child may do little but make system calls. */
__attribute__((noreturn)) static void be_warden(int socket)
{
	struct place places[MAX_WARDS] = { 0 };
	sigset_t none;

	dup2(socket, STDIN_FILENO);
	closefrom(STDIN_FILENO + 1);
	/* Whoever kills the broker by its name or its group does not mean this process. */
	setsid();
	prctl(PR_SET_NAME, NAME);
	strncpy(program_invocation_name, NAME, strlen(program_invocation_name));
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);

	take_orders(places);
	outlast_holders(places);
	_exit(0);
}

static void house_the_homeless(struct timer *timer);

static struct timer retry = { .ring = house_the_homeless };

static void leave_homeless(struct ward *ward)
{
	ward->warden = NULL;
	list_add_tail(&ward->in_homeless, &homeless);
	if (!retry.set)
		timer_set(&retry, te_port_now() + RETRY_TIME);
}

/* If it still has wards, it takes this for the broker's end. The broker unlocks them itself. */
static void dismiss(struct warden *warden)
{
	for (u32 at = 0; at < MAX_WARDS; at++)
		if (warden->wards[at])
			leave_homeless(warden->wards[at]);
	list_del(&warden->link);
	held_close(&warden->socket);
	free(warden);
}

static void on_killed(struct held *held, u32 events)
{
	dismiss(container_of(held, struct warden, socket));
}

/* Returns the broker's end of its socket, or -1. */
static int start_process(void)
{
	/* A burst of orders waits for the warden to read, but not for one that is stopped. */
	const struct timeval patience = { .tv_usec = RETRY_TIME / TE_USEC };
	int ends[2];
	pid_t pid;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return -1;
	setsockopt(ends[0], SOL_SOCKET, SO_SNDTIMEO, &patience,
		   sizeof(patience));
	pid = fork();
	if (!pid)
		be_warden(ends[1]);
	close(ends[1]);
	if (pid > 0)
		return ends[0];
	close(ends[0]);
	return -1;
}

static struct warden *warden_with_room(void)
{
	struct warden *warden;
	struct rlimit limit;
	int socket;

	getrlimit(RLIMIT_NOFILE, &limit);
	list_for_each_entry(warden, &wardens, link) {
		if (warden->nr_wards < MAX_WARDS &&
		    warden->nr_wards + 2 < limit.rlim_cur / (1 + MAX_GUARDED))
			return warden;
	}
	warden = calloc(1, sizeof(*warden));
	socket = warden ? start_process() : -1;
	if (socket < 0) {
		free(warden);
		return NULL;
	}
	held_init(&warden->socket, socket);
	list_add_tail(&warden->link, &wardens);
	if (!held_watch(&warden->socket, 0, on_killed))
		return warden;
	dismiss(warden);
	return NULL;
}

/* Tells @warden what is at @place now. Returns 0 or a negative errno. */
static int send_order(struct warden *warden, u32 place)
{
	const struct ward *ward = warden->wards[place];
	int fds[1 + MAX_GUARDED], count = 0;

	if (ward)
		fds[count++] = held_fd(&ward->holder->pidfd);
	for (u32 i = 0; ward && i < ward->nr_files; i++)
		fds[count++] = held_fd(&ward->files[i]->held);
	return te_packet_send(held_fd(&warden->socket), &place, sizeof(place),
			      fds, count, 0);
}

static bool house(struct ward *ward)
{
	struct warden *warden = warden_with_room();
	int err;

	if (!warden)
		return false;
	for (ward->place = 0; warden->wards[ward->place];)
		ward->place++;
	warden->wards[ward->place] = ward;
	err = send_order(warden, ward->place);
	if (!err) {
		ward->warden = warden;
		warden->nr_wards++;
		return true;
	}
	warden->wards[ward->place] = NULL;
	if (err == -EAGAIN || !warden->nr_wards)
		dismiss(warden);
	return false;
}

static void house_the_homeless(struct timer *timer)
{
	while (!list_empty(&homeless)) {
		struct ward *ward =
			list_first_entry(&homeless, struct ward, in_homeless);

		if (!house(ward)) {
			timer_set(&retry, te_port_now() + RETRY_TIME);
			return;
		}
		list_del(&ward->in_homeless);
		held_make_room();
	}
}

void ward_begin(struct ward *ward)
{
	ward->begun = true;
	if (!house(ward))
		leave_homeless(ward);
}

void ward_end(struct ward *ward)
{
	struct warden *warden = ward->warden;

	if (!warden) {
		if (ward->begun)
			list_del(&ward->in_homeless);
		return;
	}
	warden->wards[ward->place] = NULL;
	if (send_order(warden, ward->place) || !--warden->nr_wards)
		dismiss(warden);
}
