// SPDX-License-Identifier: MIT
#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "../fd.h"
#include "../refusal.h"
#include "launch.h"
#include "link.h"

/* A partner in a conversation is back within this time, and a sleep costs nearly as much. */
#define SPIN_NS 100000
#define MAX_SPIN_MISSES 10
/* From 1 ms up to between 0.5 and 1 s each, and some 30 s in all. */
#define MAX_DOUBLINGS 9
#define MAX_PAUSES 48

/* The process's number, on a page that is cleared in any child, also one of a bare clone(). */
static unsigned long *birth;

static uint64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

/*
 * A broker's answers share a user's allowance of descriptors in flight with its clients'
 * requests. So a crowd must come back more slowly than it is served, and not in step.
 */
bool te_link_pause(unsigned int *pauses)
{
	long least = 950000L
		     << (*pauses < MAX_DOUBLINGS ? *pauses : MAX_DOUBLINGS);
	struct timespec pause = { .tv_nsec =
					  least + now() * 2654435761U % least };

	if (++*pauses > MAX_PAUSES)
		return false;
	syscall(SYS_nanosleep, &pause, NULL);
	return true;
}

static int note_birth(void)
{
	static unsigned long births;

	if (!birth) {
		void *page = mmap(NULL, sizeof(*birth), PROT_READ | PROT_WRITE,
				  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

		if (page == MAP_FAILED)
			return -ENOMEM;
		madvise(page, sizeof(*birth), MADV_WIPEONFORK);
		birth = page;
	}
	if (!*birth)
		*birth = ++births;
	return 0;
}

bool te_link_is_inherited(const struct link *link)
{
	return link->birth != *birth;
}

static int check_greeting(int socket, const struct wire_greeting *greeting)
{
	struct ucred peer = { 0 };
	socklen_t len = sizeof(peer);

	if (greeting->magic != WIRE_MAGIC)
		return te_refuse(
			"what listens at the broker's socket is no te-broker");
	if (greeting->version != WIRE_VERSION) {
		getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &len);
		return te_refuse(
			"the broker (process %d) speaks version %u of the protocol, and libte version %u: upgrade the %s, and let the running broker's users finish so that it ends",
			peer.pid, greeting->version, WIRE_VERSION,
			greeting->version < WIRE_VERSION ? "broker" :
							   "library");
	}
	if (greeting->error == -ENODEV)
		return te_refuse("%.*s", (int)sizeof(greeting->reason),
				 greeting->reason);
	return greeting->error == -ETOOMANYREFS ? -EAGAIN : greeting->error;
}

static int map_memory(struct link *link, const struct enclosure *enclosure)
{
	void *mailbox, *seal;

	if (enclosure->count < 2)
		return -EMFILE;
	mailbox = mmap(NULL, sizeof(*link->mailbox), PROT_READ | PROT_WRITE,
		       MAP_SHARED, enclosure->fds[0], 0);
	if (mailbox == MAP_FAILED)
		return -ENOMEM;
	seal = mmap(NULL, sizeof(*link->seal), PROT_READ, MAP_SHARED,
		    enclosure->fds[1], 0);
	if (seal == MAP_FAILED) {
		munmap(mailbox, sizeof(*link->mailbox));
		return -ENOMEM;
	}
	link->mailbox = mailbox;
	link->seal = seal;
	return 0;
}

/* @dialled is a time before the connection. EAGAIN means that the broker was just leaving. */
static int hear_greeting(struct link *link, int socket, uint64_t dialled)
{
	struct wire_greeting greeting = { 0 };
	struct enclosure enclosure;
	long len;
	int err;

	do
		len = te_packet_receive(socket, &greeting, sizeof(greeting),
					&enclosure, 0);
	while (len == -EINTR);
	if (len <= 0)
		return len ?: -EAGAIN;
	err = check_greeting(socket, &greeting) ?: map_memory(link, &enclosure);
	while (enclosure.count)
		te_close(enclosure.fds[--enclosure.count]);

	link->info = greeting.info;
	/* In another time namespace. The estimate errs so that no deadline comes early. */
	if (greeting.now < dialled || greeting.now > now())
		link->clock_offset = greeting.now - dialled;
	return err;
}

static int connect_once(struct link *link)
{
	uint64_t dialled = now();
	int socket = te_broker_dial();
	int err;

	if (socket >= 0)
		socket = te_above_stdio(socket);
	if (socket < 0)
		return socket;
	err = hear_greeting(link, socket, dialled);
	if (err)
		te_close(socket);
	else
		link->socket =
			(struct own_socket){ socket, te_socket_cookie(socket) };
	return err;
}

int te_link_open(struct link **opened)
{
	struct link *link = note_birth() ? NULL : calloc(1, sizeof(*link));
	unsigned int pauses = 0;
	int err;

	if (!link)
		return -ENOMEM;
	do
		err = connect_once(link);
	while (err == -EAGAIN && te_link_pause(&pauses));
	if (err) {
		free(link);
		return err != -EAGAIN ?
			       err :
			       te_refuse(
				       "the broker keeps ending as it starts; 'te-broker --socket PATH' shows why");
	}
	link->birth = *birth;
	link->tid = syscall(SYS_gettid);
	/* A thread that waits once or twice is not in a conversation. */
	link->spins_to_skip = 4;
	TAILQ_INIT(&link->news);
	*opened = link;
	return 0;
}

static bool is_ours(const struct own_socket *socket)
{
	return socket->cookie && te_socket_cookie(socket->fd) == socket->cookie;
}

void te_link_close(struct link *link)
{
	if (is_ours(&link->socket))
		te_close(link->socket.fd);
	if (is_ours(&link->bell))
		te_close(link->bell.fd);
	munmap(link->mailbox, sizeof(*link->mailbox));
	munmap((void *)link->seal, sizeof(*link->seal));
	while (link->nr_arrivals)
		te_close(link->arrivals[--link->nr_arrivals].fd);
	free(link->arrivals);
	free(link);
}

/* Whether the socket may be used. A conversation that needs none pays for no check. */
static bool verify(struct link *link)
{
	if (!link->verified && !is_ours(&link->socket))
		link->state = LINK_CLOSED;
	link->verified = true;
	return link->state != LINK_CLOSED;
}

/* Without memory a descriptor is closed, and its parcel counts as lost. */
static void stash(struct link *link, uint32_t parcel,
		  const struct enclosure *enclosure)
{
	struct arrival *arrivals = reallocarray(
		link->arrivals, link->nr_arrivals + enclosure->count,
		sizeof(*arrivals));

	if (arrivals)
		link->arrivals = arrivals;
	for (unsigned int i = 0; i < enclosure->count; i++) {
		if (arrivals)
			arrivals[link->nr_arrivals++] =
				(struct arrival){ parcel, enclosure->fds[i] };
		else
			te_close(enclosure->fds[i]);
	}
}

/* Takes one packet. Returns 0, -EINTR, or -EAGAIN if there is none or will be no more. */
static int receive(struct link *link, int flags)
{
	struct wire_packet packet = { 0 };
	struct enclosure enclosure;
	long len;

	if (!verify(link))
		return -EAGAIN;
	len = te_packet_receive(link->socket.fd, &packet, sizeof(packet),
				&enclosure, flags);
	if (enclosure.count)
		stash(link, packet.parcel, &enclosure);
	if (len > 0 || len == -EINTR)
		return len > 0 ? 0 : -EINTR;
	if (!len)
		link->state = LINK_DEAD;
	else if (len == -EBADF || len == -ENOTSOCK)
		link->state = LINK_CLOSED;
	return -EAGAIN;
}

bool te_link_claim(struct link *link, uint32_t parcel, int *fds,
		   unsigned int count)
{
	unsigned int got = 0;
	size_t at = 0;

	while (got < count) {
		const struct arrival *arrival;

		if (at == link->nr_arrivals) {
			if (receive(link, MSG_DONTWAIT))
				break;
			continue;
		}
		arrival = &link->arrivals[at];
		if ((int32_t)(arrival->parcel - parcel) > 0)
			break;
		if (arrival->parcel == parcel)
			fds[got++] = arrival->fd;
		else
			te_close(arrival->fd);
		at++;
	}
	link->nr_arrivals -= at;
	if (link->nr_arrivals)
		memmove(link->arrivals, link->arrivals + at,
			link->nr_arrivals * sizeof(*link->arrivals));
	if (got == count)
		return true;
	while (got)
		te_close(fds[--got]);
	return false;
}

int te_link_attach(struct link *link, const int *fds, unsigned int count)
{
	struct wire_packet packet = { .parcel = link->posted + 1 };
	unsigned int pauses = 0;
	int err;

	if (!verify(link))
		return -EBADF;
	/* A user may have only so many descriptors in flight, and the broker is taking them. */
	do
		err = te_packet_send(link->socket.fd, &packet, sizeof(packet),
				     fds, count, 0);
	while (err == -ETOOMANYREFS && te_link_pause(&pauses));
	/* The wait for the answer finds out that the broker has gone, and what it left. */
	if (err == -EPIPE || err == -ECONNRESET)
		return 0;
	return err == -ETOOMANYREFS ? -ENFILE : err;
}

void te_link_post(struct link *link)
{
	struct wire_packet packet = { .parcel = ++link->posted };

	/* Either the broker sees the post, or we see that it has stopped watching. */
	atomic_store(&link->mailbox->posted, link->posted);
	if (!atomic_load(&link->mailbox->watched) && verify(link))
		te_packet_send(link->socket.fd, &packet, sizeof(packet), NULL,
			       0, 0);
}

void te_signals_hold(struct signal_hold *hold)
{
	sigset_t all;

	sigfillset(&all);
	hold->on = !pthread_sigmask(SIG_BLOCK, &all, &hold->mask);
}

void te_signals_release(struct signal_hold *hold)
{
	if (hold->on)
		pthread_sigmask(SIG_SETMASK, &hold->mask, NULL);
	hold->on = false;
}

/* Whether a signal is being held whose handler does not restart calls. */
static bool holds_interruption(const struct signal_hold *hold)
{
	struct sigaction action;
	sigset_t pending;

	sigemptyset(&pending);
	if (!hold->on || sigpending(&pending) || sigisemptyset(&pending))
		return false;
	for (int number = 1; number < NSIG; number++)
		if (sigismember(&pending, number) > 0 &&
		    !sigismember(&hold->mask, number) &&
		    !sigaction(number, NULL, &action) &&
		    action.sa_handler != SIG_DFL &&
		    action.sa_handler != SIG_IGN &&
		    !(action.sa_flags & SA_RESTART))
			return true;
	return false;
}

/* On a busy machine a yield gives a stranger a whole slice, and that counts as a miss too. */
static void spin(struct link *link, enum wire_sleep until)
{
	uint64_t end;
	bool in_time;

	if (link->spins_to_skip) {
		link->spins_to_skip--;
		return;
	}
	end = now() + SPIN_NS;
	do {
		sched_yield();
		in_time = now() < end;
	} while (in_time && !wire_has_come(link->mailbox, until));
	if (in_time)
		link->spin_misses -= link->spin_misses > 0;
	else if (link->spin_misses < MAX_SPIN_MISSES)
		link->spins_to_skip = (1U << link->spin_misses++) - 1;
	else
		link->spins_to_skip = 1U << MAX_SPIN_MISSES;
}

/* The kernel restarts the sleep, or not, just as it would the module's. */
static int await(struct link *link, enum wire_sleep until,
		 struct signal_hold *hold)
{
	int err = 0;

	if (link->state != LINK_UP || wire_has_come(link->mailbox, until))
		return 0;
	spin(link, until);
	if (wire_has_come(link->mailbox, until) || !verify(link))
		return 0;
	if (hold && holds_interruption(hold))
		return -EINTR;

	/* Either the broker sees this, or we see its news. */
	atomic_store(&link->mailbox->asleep, until);
	if (hold)
		te_signals_release(hold);
	while (link->state == LINK_UP && !wire_has_come(link->mailbox, until) &&
	       !(hold && err == -EINTR))
		err = receive(link, 0);
	atomic_store(&link->mailbox->asleep, WIRE_AWAKE);
	return err == -EINTR ? err : 0;
}

void te_link_await_answer(struct link *link)
{
	await(link, WIRE_UNTIL_ANSWER, NULL);
}

int te_link_await_news(struct link *link, struct signal_hold *hold)
{
	return await(link, WIRE_UNTIL_NEWS, hold);
}

void te_link_silence_bell(struct link *link)
{
	char rings[64];
	long len;

	do
		len = syscall(SYS_recvfrom, link->bell.fd, rings, sizeof(rings),
			      MSG_DONTWAIT, NULL, NULL);
	while (len > 0);
	atomic_store(&link->mailbox->rung, false);
	/* The broker holds the two in different tables at times, so only this end is final. */
	while (!len && link->state == LINK_UP)
		receive(link, 0);
}
