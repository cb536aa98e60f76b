// SPDX-License-Identifier: GPL-2.0
/* Many clients, of which some misbehave; and what a broker cannot do. */
#include <netinet/in.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "broker/packet.h"
#include "broker/request.h"
#include "own.h"

#define CROWD 1000
#define MAZE 16

static void start_raw(struct link *link, uint64_t id,
		      const struct te_node *node)
{
	struct wire_request request = { .nr_nodes = 1, .id = id };

	ASSERT_EQ(0, te_pack_event(link, &request, node));
}

static bool is_open_to_all(const char *path)
{
	return !th_wait(SPAWN({
		become(4243);
		_exit(!!access(path, X_OK));
	}));
}

static pid_t start_broker_with_files(rlim_t limit)
{
	/* Root may have any number of descriptors in flight. */
	ASSERT_OK(chmod(".", 0777));
	if (!geteuid() && is_open_to_all(th_build_dir()))
		become(4243);
	ASSERT_OK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ limit, limit }));
	return start_broker(NULL);
}

TEST(a_thousand_clients_wait_under_a_hard_limit_of_1024_files)
{
	pid_t broker = start_broker_with_files(1024);
	int output[2];

	ASSERT_OK(pipe(output));
	for (int i = 0; i < CROWD; i++)
		SPAWN({
			char name[16];
			int channel;

			sprintf(name, "%d", i);
			channel = te_channel_open(name, TE_RECV);
			ASSERT_LE(0, channel);
			ASSERT_EQ(0,
				  te_sync(te_seq(te_ready(output[1], POLLOUT),
						 te_recv(channel)),
					  NULL));
		});
	WAIT_UNTIL(count_waiters() == CROWD);
	for (int i = 0; i < CROWD; i++) {
		char name[16];
		int channel;

		sprintf(name, "%d", i);
		channel = te_channel_open(name, TE_SEND);
		ASSERT_EQ(0, te_poll(te_send(channel, te_int(i)), NULL));
		close(channel);
	}
	for (int i = 0, status; i < CROWD; i++) {
		ASSERT_OK(wait(&status));
		ASSERT_EQ(0, status);
	}
	WAIT_UNTIL(status_of(broker, "VmRSS:") < 4096);
}

static bool can_send_a_descriptor(void)
{
	int ends[2], err;

	ASSERT_OK(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends));
	err = te_packet_send(ends[0], "", 1, (int[]){ STDERR_FILENO }, 1, 0);
	close(ends[0]);
	close(ends[1]);
	return !err;
}

/* Each sends two descriptors, once the broker has parked its socket and is not looking. */
static void serve_a_rush(int (*ask)(void))
{
	const int limit = 256, count = limit * 3 / 4;
	pid_t broker = start_broker_with_files(limit);
	int go[2], channel = te_channel();
	atomic_int *connected = shared(sizeof(*connected));

	if (!geteuid())
		SKIP("root has no limit on descriptors in flight");
	ASSERT_OK(pipe(go));
	for (int i = 0; i < count; i++)
		SPAWN({
			char byte;

			close(go[1]);
			ASSERT_EQ(-EAGAIN, te_poll(te_recv(channel), NULL));
			++*connected;
			ASSERT_EQ(0, read(go[0], &byte, 1));
			ASSERT_LE(0, ask());
		});
	WAIT_UNTIL(*connected == count);
	for (int i = 0; i < limit / 2; i++)
		ASSERT_LE(0, te_channel());
	stop(broker);
	close(go[1]);
	WAIT_UNTIL(!can_send_a_descriptor());
	ASSERT_OK(kill(broker, SIGCONT));
	for (int i = 0, status; i < count; i++) {
		ASSERT_OK(wait(&status));
		ASSERT_EQ(0, status);
	}
}

static int open_a_name(void)
{
	return te_channel_open("name", TE_RECV);
}

static int wait_for_two_files(void)
{
	int ends[2];

	ASSERT_OK(pipe(ends));
	return te_sync(te_choose(te_ready(ends[0], POLLIN),
				 te_ready(ends[1], POLLOUT)),
		       NULL);
}

TEST(opens_that_use_up_the_descriptors_in_flight_are_all_served)
{
	serve_a_rush(open_a_name);
}

TEST(syncs_that_use_up_the_descriptors_in_flight_are_all_served)
{
	serve_a_rush(wait_for_two_files);
}

static bool sleeps_a_while(pid_t pid)
{
	long long switches = context_switches(pid);

	usleep(300000);
	return process_state(pid) == 'S' && context_switches(pid) == switches;
}

/* The ready files are more than its own table holds. */
TEST(it_comes_to_rest_with_ready_files_parked)
{
	pid_t broker = start_broker_with_files(256);
	int output[2], channel = te_channel();

	ASSERT_OK(pipe(output));
	for (int i = 0; i < 100; i++)
		SPAWN(te_sync(te_seq(te_ready(output[1], POLLOUT),
				     te_recv(channel)),
			      NULL));
	WAIT_UNTIL(count_waiters() == 100);
	WAIT_UNTIL(sleeps_a_while(broker));
}

TEST(an_idle_broker_does_not_run_and_is_small)
{
	pid_t broker = start_broker(NULL);
	long long switches;

	expect_service();
	SPAWN(te_sync(te_recv(te_channel_open("name", TE_RECV)), NULL));
	WAIT_UNTIL(count_waiters() == 1);
	WAIT_UNTIL(status_of(broker, "Threads:") == 1 &&
		   process_state(broker) == 'S');
	switches = context_switches(broker);
	usleep(500000);
	EXPECT_EQ(switches, context_switches(broker));
	EXPECT_GT(4096, status_of(broker, "VmRSS:"));
}

TEST(users_meet_by_the_permissions_of_their_files)
{
	te_value got;
	pid_t sender;

	need_root();
	umask(0);
	ASSERT_OK(mknod("mailbox", 0622, 0));
	sender = SPAWN({
		int channel;

		become(4242);
		EXPECT_EQ(-EACCES, te_channel_open("mailbox", TE_RECV));
		channel = te_channel_open("mailbox", TE_SEND);
		EXPECT_EQ(-EACCES, te_poll(te_recv(channel), NULL));
		EXPECT_EQ(0, te_sync(te_send(channel, te_int(1)), NULL));
	});
	ASSERT_EQ(0, te_sync(te_recv_with(te_channel_open("mailbox", TE_RECV),
					  TE_RECV_SENDER),
			     &got));
	EXPECT_EQ(sender, got.pid);
	EXPECT_EQ(4242, got.uid);
	te_value_free(&got);
	JOIN(sender);
}

TEST(a_channel_does_not_pass_to_a_more_private_file)
{
	int old, channel;

	umask(0);
	ASSERT_OK(mknod("name", 0644, 0));
	old = te_channel_open("name", TE_RECV);
	SPAWN(te_sync(te_recv(old), NULL));
	WAIT_UNTIL(count_waiters() == 1);
	ASSERT_OK(unlink("name"));
	channel = te_channel_open("name", TE_SEND);
	EXPECT_EQ(-EAGAIN, te_poll(te_send(channel, te_int(1)), NULL));
	close(channel);
	ASSERT_OK(unlink("name"));
	ASSERT_OK(mknod("name", 0644, 0));
	EXPECT_EQ(0,
		  te_poll(te_send(te_channel_open("name", TE_SEND), te_int(1)),
			  NULL));
}

TEST(a_lock_is_reached_by_its_successor_and_by_an_old_link)
{
	ASSERT_EQ(0, te_sync(te_take(te_pool_open("a", 1, 0, NULL), 1), NULL));
	ASSERT_OK(link("a", "b"));
	for (int i = 0; i < 3; i++) {
		ASSERT_OK(unlink("a"));
		EXPECT_EQ(-EAGAIN,
			  te_poll(te_take(te_pool_open("a", 1, 0, NULL), 1),
				  NULL));
		EXPECT_EQ(-EAGAIN,
			  te_poll(te_take(te_pool_open("b", 1, 0, NULL), 1),
				  NULL));
	}
}

TEST(a_handle_cannot_be_used_by_its_cookie)
{
	struct te_node node = { .op = TE_OP_RECV, .fd = te_channel() };
	struct link *link = new_link();
	struct wire_descriptor *entry = (void *)link->mailbox->body;

	link->tokens[te_socket_cookie(node.fd) % NR_TOKENS] =
		(struct token){ te_socket_cookie(node.fd), 1 };
	start_raw(link, 1, &node);
	ASSERT_EQ(WIRE_NOT_ATTACHED, entry->attachment);
	EXPECT_EQ(-EBADF, post_and_wait(link));
	te_link_close(link);
}

TEST(a_client_that_never_reads_is_refused_in_the_end)
{
	static char bytes[4096];
	struct te_node node = { .op = TE_OP_ALWAYS,
				.operand = { (uintptr_t)bytes,
					     .len = sizeof(bytes) } };
	struct link *link = new_link();
	int err = 0;

	for (uint64_t id = 0; !err; id++) {
		ASSERT_GT(100000, id);
		start_raw(link, id, &node);
		err = post_and_wait(link);
	}
	EXPECT_EQ(-EDQUOT, err);
	expect_service();
	te_link_close(link);
}

static void scribble(unsigned int seed, atomic_long *packets)
{
	struct link *link = new_link();
	unsigned char *bytes = (void *)link->mailbox;
	int fd = STDIN_FILENO;

	for (;;) {
		bytes[rand_r(&seed) % 512] =
			rand_r(&seed) % 2 ? rand_r(&seed) % 8 : 0;
		te_packet_send(link->socket.fd, bytes, rand_r(&seed) % 64, &fd,
			       rand_r(&seed) % 2, 0);
		++*packets;
	}
}

TEST(floods_and_nonsense_harm_nobody_else)
{
	atomic_long *packets = shared(sizeof(*packets));
	pid_t flooders[] = { SPAWN(scribble(1, packets)),
			     SPAWN(scribble(2, packets)) };

	WAIT_UNTIL(*packets > 20000);
	expect_service();
	stop(flooders[0]);
	expect_service();
	kill_and_reap(flooders[0]);
	kill_and_reap(flooders[1]);
}

TEST(a_socket_that_lingers_holds_up_only_its_sender)
{
	struct sockaddr_in address = { AF_INET,
				       .sin_addr = { htonl(INADDR_LOOPBACK) } };
	struct linger linger = { 1, 1000 };
	int server = socket(AF_INET, SOCK_STREAM, 0);
	int fd = socket(AF_INET, SOCK_STREAM, 0);
	socklen_t len = sizeof(address);
	struct link *link = new_link();
	static char bytes[1 << 16];
	pid_t broker = strtol(getenv("TH_BROKER_PID") ?: "", NULL, 10);

	if (bind(server, (void *)&address, len))
		SKIP("needs a loopback interface");
	ASSERT_OK(listen(server, 1));
	ASSERT_OK(getsockname(server, (void *)&address, &len));
	ASSERT_OK(connect(fd, (void *)&address, len));
	while (send(fd, bytes, sizeof(bytes), MSG_DONTWAIT) > 0)
		;
	ASSERT_OK(
		setsockopt(fd, SOL_SOCKET, SO_LINGER, &linger, sizeof(linger)));
	/* The broker is to have the last copy. */
	ASSERT_LT(0, broker);
	ASSERT_OK(kill(broker, SIGSTOP));
	WAIT_UNTIL(process_state(broker) == 'T');
	ASSERT_EQ(0, te_link_attach(link, &fd, 1));
	close(fd);
	ASSERT_OK(kill(broker, SIGCONT));
	EXPECT_EQ(-EPROTO, post_and_wait(link));
	expect_service();
	te_link_close(link);
}

static te_event *last_is(const char *text)
{
	return te_if(te_always(te_var(MAZE - 1)), TE_CMP_SAME, te_str(text));
}

/* A search does not look ahead into a choice, so every order of the messages is tried. */
static void search_in_vain(void)
{
	int channel = te_channel();
	te_event *all = te_always(te_nothing());
	te_queue *queue;

	ASSERT_EQ(0, te_queue_new(&queue));
	for (int i = 0; i < MAZE; i++) {
		te_queue_start(queue, te_send(channel, te_int(i)), 0, NULL);
		all = te_seq(all, te_bind(te_recv(channel), i));
	}
	te_sync(te_seq(all, te_choose(last_is("out"), last_is("away"))), NULL);
	FAIL("the search has ended");
}

static bool is_throttled(void)
{
	te_snapshot *snapshot;
	bool throttled;

	ASSERT_EQ(0, te_snapshot_new(&snapshot));
	throttled = te_snapshot_totals(snapshot)->throttles;
	te_snapshot_free(snapshot);
	return throttled;
}

TEST(a_hard_search_is_throttled_and_stalls_nobody)
{
	for (int i = 0; i < 2; i++)
		SPAWN(search_in_vain());
	WAIT_UNTIL(count_waiters() == 2 * (MAZE + 1));
	expect_service();
	WAIT_UNTIL(is_throttled());
	expect_service();
}

TEST(one_user_exhausts_a_quota_and_another_notices_nothing)
{
	static char bytes[10000];
	te_queue *queue;
	int64_t id;
	int channel;

	start_broker("user_quota=1000000");
	channel = te_channel();
	ASSERT_EQ(0, te_queue_new(&queue));
	do
		id = te_queue_start(queue,
				    te_send(channel,
					    te_borrow(bytes, sizeof(bytes))),
				    0, NULL);
	while (id > 0);
	EXPECT_EQ(-EDQUOT, id);
	EXPECT_CONTAINS(te_strerror(id), "quota of 1000000 bytes");
	if (!geteuid())
		JOIN(SPAWN({
			become(4242);
			expect_service();
		}));
	te_queue_free(queue);
	expect_service();
}

TEST(what_needs_the_kernel_fails_at_once)
{
	int channel = te_channel();
	sigset_t none;
	char byte;

	sigemptyset(&none);
	EXPECT_ERRNO(ENOTCONN, read(channel, &byte, 1));
	EXPECT_ERRNO(ENOTCONN, write(channel, "x", 1));
	EXPECT_EQ(-EOPNOTSUPP, te_require(1, TE_FEATURE_URING));
	EXPECT_EQ(-EOPNOTSUPP,
		  te_sync(te_filter(te_recv(channel), channel), NULL));
	EXPECT_CONTAINS(te_strerror(-EOPNOTSUPP),
			"the broker has interface version");
	EXPECT_EQ(-EMEDIUMTYPE,
		  te_sync(te_ready(signalfd(-1, &none, 0), POLLIN), NULL));
	EXPECT_CONTAINS(te_strerror(-EMEDIUMTYPE), "signalfd");
}

static void greet_as(int listener, struct wire_greeting greeting)
{
	for (;;) {
		int fd = accept(listener, NULL, NULL);

		send(fd, &greeting, sizeof(greeting), MSG_NOSIGNAL);
		close(fd);
	}
}

TEST(a_broker_of_another_version_is_named)
{
	struct sockaddr_un address = { AF_UNIX, "old" };
	int listener = socket(AF_UNIX, SOCK_SEQPACKET, 0);
	struct link *link = new_link();

	link->mailbox->request.op = UINT16_MAX;
	EXPECT_EQ(-EOPNOTSUPP, post_and_wait(link));
	te_link_close(link);

	ASSERT_OK(bind(listener, (void *)&address, sizeof(address)));
	ASSERT_OK(listen(listener, 1));
	SPAWN(greet_as(listener,
		       (struct wire_greeting){ .magic = WIRE_MAGIC,
					       .version = WIRE_VERSION - 1 }));
	ASSERT_OK(setenv("TE_BROKER", "old", 1));
	EXPECT_EQ(-ENODEV, te_channel());
	EXPECT_CONTAINS(te_strerror(-ENODEV), "upgrade the broker");
}
