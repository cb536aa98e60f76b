// SPDX-License-Identifier: GPL-2.0
/* A file that is slow to poll or to close costs time only to the sync that brought it. */
#include <netinet/in.h>
#include <sys/socket.h>

#include "raw.h"
#include "slowfs.h"

static void expect_to_end(pid_t child)
{
	WAIT_UNTIL(process_state(child) == 'Z');
	JOIN(child);
}

static void send_beside_a_slow_partner(struct slowfs *fs)
{
	int c = new_channel(), file = open("slow/file", O_RDONLY);

	POST(ev_seq(ev_recv(c), ev_ready(file, POLLIN)));
	slowfs_hold(fs, SLOWFS_POLL);
	EXPECT_BLOCKS(ev_send(c, NOTHING));
}

TEST(a_deadline_holds_beside_a_slow_partner_in_the_same_process)
{
	struct slowfs *fs = slowfs_mount("slow", "");

	expect_to_end(SPAWN(send_beside_a_slow_partner(fs)));
}

/* Its give has it search for both waiters, and the older is its own. */
static void give_to_a_slow_waiter(struct slowfs *fs, int pool, int cue)
{
	int file = open("slow/file", O_RDONLY);

	COMMIT(ev_take(pool, 1));
	POST(ev_seq(ev_take(pool, 1), ev_ready(file, POLLIN)));
	COMMIT(ev_recv(cue));
	slowfs_hold(fs, SLOWFS_POLL);
	COMMIT(ev_give(pool, TE_ANY_SLOT));
	pause();
}

TEST(a_slow_waiter_does_not_stall_the_line_of_a_pool)
{
	struct slowfs *fs = slowfs_mount("slow", "");
	int pool = new_pool(1), cue = new_channel();
	struct sync *taker;

	PARK(give_to_a_slow_waiter(fs, pool, cue));
	taker = POST(ev_take(pool, 1));
	COMMIT(ev_send(cue, NOTHING));
	WAIT_UNTIL(!still_waits(taker));
	EXPECT_EQ(TE_REPORT_COMMIT, report(taker)->kind);
}

TEST(a_partner_commits_once_the_slow_file_has_answered)
{
	struct slowfs *fs = slowfs_mount("slow", "");
	int c = new_channel(), file = open("slow/file", O_RDONLY);
	pid_t partner =
		PARK(become(BOB);
		     COMMIT(ev_seq(ev_recv(c), ev_ready(file, POLLIN))));
	struct sync *sender;

	slowfs_hold(fs, SLOWFS_POLL);
	fs->revents = POLLIN;
	WAIT_UNTIL(fs->waiting);
	EXPECT_BLOCKS(ev_send(c, NOTHING));
	sender = POST(ev_send(c, NOTHING));
	slowfs_hold(fs, 0);
	FINISH(sender);
	JOIN(partner);
}

/* A socket whose last close sleeps until its *@peer is closed. */
static int lingering_socket(int *peer)
{
	const struct linger linger = { .l_onoff = 1, .l_linger = 3600 };
	struct sockaddr_in address = { AF_INET, .sin_addr.s_addr = htonl(
							INADDR_LOOPBACK) };
	int fd = socket(AF_INET, SOCK_STREAM, 0);
	socklen_t len = sizeof(address);
	static char filling[64 * KIB];

	*peer = socket(AF_INET, SOCK_STREAM, 0);
	if (bind(*peer, (void *)&address, len))
		SKIP("no loopback network: %m");
	ASSERT_OK(listen(*peer, 1));
	ASSERT_OK(getsockname(*peer, (void *)&address, &len));
	ASSERT_OK(connect(fd, (void *)&address, len));
	while (send(fd, filling, sizeof(filling), MSG_DONTWAIT) > 0)
		;
	ASSERT_OK(
		setsockopt(fd, SOL_SOCKET, SO_LINGER, &linger, sizeof(linger)));
	return fd;
}

static void send_and_close(int channel, uid_t user, int fd)
{
	become(user);
	COMMIT(ev_send(channel, with_fds("", &fd, 1)));
	close(fd);
}

/* The receiver's result is all that holds @fd when the receiver drops it. */
static void drop_a_file_of(uid_t user, int fd)
{
	int c = new_channel();
	struct sync *receiver = POST(ev_recv_fds(c));

	JOIN(SPAWN(send_and_close(c, user, fd)));
	close(fd);
	EXPECT_EQ(0, issue(receiver, TE_SYNC_WAIT, TE_SYNC_DROP_FDS));
}

static void drop_a_slow_file_and_a_pipe(void)
{
	int peer, fds[2];

	drop_a_file_of(BOB, lingering_socket(&peer));
	EXPECT_GT(user_bytes(BOB), 0);
	ASSERT_OK(pipe(fds));
	drop_a_file_of(CAROL, fds[1]);
	WAIT_UNTIL(poll_now(fds[0], POLLIN) == POLLHUP);
	close(peer);
	WAIT_UNTIL(!user_bytes(BOB));
}

TEST(a_strangers_file_is_closed_in_the_strangers_time)
{
	expect_to_end(SPAWN(drop_a_slow_file_and_a_pipe()));
}
