/* SPDX-License-Identifier: MIT */
/* A connection to the broker: posting a request, and waiting for news. */
#ifndef LIBTE_BROKER_LINK_H
#define LIBTE_BROKER_LINK_H

#include <signal.h>
#include <sys/queue.h>

#include "packet.h"

#define NR_TOKENS 128

/* A descriptor that the program may have closed, and then its number may be another's. */
struct own_socket {
	int fd;
	uint64_t cookie;
};

struct token {
	uint64_t cookie;
	uint64_t token;
};

/* A descriptor whose record has not been read yet. */
struct arrival {
	uint32_t parcel;
	int fd;
};

/**
 * enum link_state - how a link is
 * @LINK_UP: as far as anybody knows, it works
 * @LINK_DEAD: the broker has ended. All that it staged can still be read.
 * @LINK_CLOSED: the program has closed the socket
 */
enum link_state {
	LINK_UP,
	LINK_DEAD,
	LINK_CLOSED,
};

/**
 * struct link - a connection, which one thread uses at a time
 * @socket: its socket
 * @bell: for a queue, the socket that it polls; otherwise all zeroes
 * @mailbox: see there
 * @seal: see there
 * @state: see there
 * @birth: tells the process that made it from its children
 * @tid: the thread that made it
 * @in_call: a call has not returned. If another begins, a signal handler has jumped out.
 * @verified: @socket has been found to be ours during this call
 * @posted: the number of the latest request
 * @clock_offset: the broker's clock less ours
 * @spin_misses: how many spins in a row have not paid
 * @spins_to_skip: how many waits to go before the next
 * @info: what the broker supports
 * @news: the records that have been read and not yet handed over, oldest first
 * @nr_upcalls: how many of them are upcalls
 * @arrivals: in the order of their parcels
 * @nr_arrivals: their number
 * @tokens: those of the handles last used, by cookie
 */
struct link {
	struct own_socket socket;
	struct own_socket bell;
	struct wire_mailbox *mailbox;
	const struct wire_seal *seal;
	enum link_state state;
	unsigned long birth;
	int tid;
	bool in_call;
	bool verified;
	uint32_t posted;
	int64_t clock_offset;
	unsigned int spin_misses;
	unsigned int spins_to_skip;
	struct te_info info;
	TAILQ_HEAD(, news) news;
	unsigned int nr_upcalls;
	struct arrival *arrivals;
	size_t nr_arrivals;
	struct token tokens[NR_TOKENS];
};

/**
 * struct signal_hold - keeps signals back between a post and the sleep that follows it
 * @on: they are blocked
 * @mask: the thread's own mask
 *
 * Partners can see a sync as soon as it is posted. A handler that ran after that, but
 * before the thread slept, would not interrupt it.
 */
struct signal_hold {
	bool on;
	sigset_t mask;
};

void te_signals_hold(struct signal_hold *hold);
void te_signals_release(struct signal_hold *hold);

/* One thread at a time may call this. */
int te_link_open(struct link **opened);
/* Its news must have been freed. */
void te_link_close(struct link *link);

/* Whether this is a child of the process that made @link. */
bool te_link_is_inherited(const struct link *link);

/* Sends descriptors for the next request. Returns 0 or a negative errno. */
int te_link_attach(struct link *link, const int *fds, unsigned int count);

/* Posts the request that is in the mailbox. */
void te_link_post(struct link *link);

static inline bool te_link_is_answered(const struct link *link)
{
	return atomic_load(&link->mailbox->answered) == link->posted;
}

/* Each waits until that has happened or the link is down, which its state then says. */
void te_link_await_answer(struct link *link);
/* News, or the failure of the latest request. Returns 0, or -EINTR after a signal handler. */
int te_link_await_news(struct link *link, struct signal_hold *hold);

/* Moves the @count descriptors of @parcel to @fds, if all have arrived; otherwise none stays. */
bool te_link_claim(struct link *link, uint32_t parcel, int *fds,
		   unsigned int count);

/* Makes a queue's descriptor unreadable until there is more news. */
void te_link_silence_bell(struct link *link);

/* For a shortage that passes by itself. Each pause in a row is longer; false after the last. */
bool te_link_pause(unsigned int *pauses);

#endif /* LIBTE_BROKER_LINK_H */
