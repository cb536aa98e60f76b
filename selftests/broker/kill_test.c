// SPDX-License-Identifier: GPL-2.0
/* The broker is killed: every member learns of a commit, or none does. */
#include <poll.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "broker/news.h"
#include "own.h"

#define KILLS 1000
#define MEMBERS 3
#define TAKERS 2

struct tally {
	atomic_int busy;
	atomic_long commits[MEMBERS];
	atomic_int holders;
	atomic_long leases;
};

static struct tally *tally;

/* One sends to both others. Every other time a descriptor goes along, or a large message. */
static void be_member(int member, const int *channels)
{
	static char large[200 << 10];
	int fd = STDIN_FILENO, err = 0;

	for (long i = 0; !err; i++) {
		te_value message = i % 8 == 7 ?
					   te_borrow(large, sizeof(large)) :
					   te_int(i),
			 got;

		if (i % 2)
			message = te_with_fds(message, &fd, 1);
		err = te_sync(member ? te_recv_with(channels[member],
						    TE_RECV_FDS) :
				       te_seq(te_send(channels[1], message),
					      te_send(channels[2], message)),
			      &got);
		if (!err && member && i % 2)
			ASSERT_OK(fcntl(got.fds[0], F_GETFD));
		te_value_free(&got);
		tally->commits[member] += !err;
		tally->busy += !i;
	}
	ASSERT_TRUE(err == -ECONNRESET || err == -ENODEV);
}

static void hold_briefly(void)
{
	ASSERT_EQ(1, ++tally->holders);
	tally->leases++;
	sched_yield();
	ASSERT_EQ(0, --tally->holders);
}

/* It lives through all the brokers, and opens the lock anew after each. */
static void be_taker(void)
{
	for (;;) {
		int lock = te_pool_open("lock", 1, 0, NULL);

		while (lock >= 0 && !te_sync(te_take(lock, 1), NULL)) {
			hold_briefly();
			if (te_sync(te_give(lock, TE_ANY_SLOT), NULL))
				break;
		}
		if (lock >= 0)
			close(lock);
		usleep(500);
	}
}

static void kill_one_broker(unsigned int *seed)
{
	pid_t broker = start_broker(NULL), members[MEMBERS];
	int channels[MEMBERS] = { -1, te_channel(), te_channel() };

	ASSERT_LE(0, channels[2]);
	tally->busy = 0;
	for (int i = 0; i < MEMBERS; i++)
		members[i] = SPAWN(be_member(i, channels));
	WAIT_UNTIL(tally->busy);
	usleep(rand_r(seed) % 1000);
	kill_and_reap(broker);
	for (int i = 0; i < MEMBERS; i++) {
		JOIN(members[i]);
		close(channels[i]);
	}
	ASSERT_EQ(tally->commits[0], tally->commits[1]);
	ASSERT_EQ(tally->commits[0], tally->commits[2]);
}

TEST_TIMEOUT(a_storm_leaves_no_transaction_partial_and_no_lock_shared, 300)
{
	unsigned int seed = 1;

	tally = shared(sizeof(*tally));
	ASSERT_OK(setenv("TE_BROKER", "socket", 1));
	for (int i = 0; i < TAKERS; i++)
		SPAWN(be_taker());
	for (int i = 0; i < KILLS; i++)
		kill_one_broker(&seed);
	TH_LOG("%ld transactions and %ld leases", tally->commits[0],
	       tally->leases);
	EXPECT_LE(KILLS, tally->commits[0]);
	EXPECT_LT(0, tally->leases);
}

TEST(a_queue_that_has_read_nothing_learns_of_every_commit)
{
	pid_t broker = start_broker(NULL);
	int channel = te_channel(), committed = 0, ended = 0;
	struct pollfd ready = { .events = POLLIN };
	struct te_completion done;
	te_queue *queue;

	ASSERT_EQ(0, te_queue_new(&queue));
	ready.fd = te_queue_fd(queue);
	for (int i = 0; i < 2000; i++)
		ASSERT_LT(0, te_queue_start(queue, te_recv(channel), 0, NULL));
	for (int i = 0; i < 1500; i++)
		ASSERT_EQ(0, te_sync(te_send(channel, te_int(i)), NULL));
	kill_and_reap(broker);

	ASSERT_EQ(1, poll(&ready, 1, -1));
	while (te_queue_next(queue, &done) == 1) {
		committed += !done.status;
		ended += done.status == -ECONNRESET;
		te_value_free(&done.result);
	}
	EXPECT_EQ(1500, committed);
	EXPECT_EQ(500, ended);
	EXPECT_EQ(-ECONNRESET, te_queue_next(queue, &done));
	te_queue_free(queue);
}

/* What the client would find if the broker died between staging a record and sealing it. */
TEST(a_record_counts_only_if_it_is_sealed)
{
	pid_t broker = start_broker(NULL);
	struct link *link = new_link();
	struct wire_record records[2] = {
		{ .kind = WIRE_COMMIT, .id = 1, .batch = link->seal->batch },
		{ .kind = WIRE_COMMIT, .id = 2, .batch = link->seal->batch + 1 },
	};

	EXPECT_ERRNO(EACCES, mprotect((void *)link->seal, 8, PROT_WRITE));
	memcpy(link->mailbox->log, records, sizeof(records));
	link->mailbox->staged = sizeof(records);
	ASSERT_EQ(0, te_news_read(link));
	EXPECT_EQ(NULL, te_news_of_sync(link, 1));
	kill_and_reap(broker);
	te_link_post(link);
	te_link_await_answer(link);
	ASSERT_EQ(0, te_news_read(link));
	EXPECT_NE(NULL, te_news_of_sync(link, 1));
	EXPECT_EQ(NULL, te_news_of_sync(link, 2));
}

#define MANY_LOCKS 320

static int open_nth(int nth)
{
	char name[16];

	sprintf(name, "%d", nth);
	return te_pool_open(name, 1, 0, NULL);
}

static bool all_are_refused(void)
{
	for (int i = 0; i < MANY_LOCKS; i += MANY_LOCKS / 4 - 1)
		if (open_nth(i) != -EADDRINUSE)
			return false;
	return true;
}

TEST(a_holder_with_no_room_for_guards_keeps_its_locks_and_its_descriptors)
{
	pid_t broker = start_broker(NULL), holder;
	atomic_bool *holds = shared(sizeof(*holds));

	holder = SPAWN({
		ASSERT_OK(
			setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 512, 512 }));
		for (int i = 0; i < MANY_LOCKS; i++)
			ASSERT_EQ(0, te_sync(te_take(open_nth(i), 1), NULL));
		/* Before it answers this, the broker has seen the last guard closed. */
		ASSERT_EQ(0, te_sync(te_after(0), NULL));
		*holds = true;
		pause();
	});
	WAIT_UNTIL(*holds);
	kill_and_reap(broker);
	ASSERT_OK(unlink("socket.ledger"));
	start_broker(NULL);
	EXPECT_TRUE(all_are_refused());
	kill_and_reap(holder);
	EXPECT_LE(0, open_nth(MANY_LOCKS - 1));
}

TEST(a_program_goes_on_with_the_next_broker)
{
	pid_t broker = start_broker(NULL);
	int lock = te_pool_open("lock", 1, 0, NULL), old = te_channel();

	ASSERT_EQ(0, te_sync(te_take(lock, 1), NULL));
	kill_and_reap(broker);
	start_broker(NULL);
	EXPECT_EQ(-EADDRINUSE, te_pool_open("lock", 1, 0, NULL));
	EXPECT_EQ(-ECONNRESET, te_sync(te_recv(old), NULL));
	EXPECT_EQ(-ECONNRESET, te_channel_reopen(old, TE_RECV));
	EXPECT_EQ(-ECONNRESET, te_sync(te_give(lock, TE_ANY_SLOT), NULL));
	EXPECT_LE(0, te_pool_open("lock", 1, 0, NULL));
	expect_service();
}
