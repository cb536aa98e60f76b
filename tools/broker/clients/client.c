// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "base/keeper.h"
#include "base/proc.h"
#include "base/timer.h"
#include "broker/packet.h"
#include "clients/client.h"
#include "clients/command.h"
#include "clients/query.h"
#include "clients/waiter.h"
#include "engine/protocol/protocol.h"
#include "objects/tenure.h"

/* For its socket and the first pages of its mailbox. */
#define CLIENT_COST (12 << 10)
#define PACKETS_PER_TURN 8
#define MAX_OPENING 24
/* Files are charged when they have arrived, and until they are closed. */
#define OVERDRAFT (1 << 20)
#define MAX_WATCHED 128
/* A query cannot be cut into slices. So after a long one, its user's next waits this many times as long. */
#define QUERY_PRICE 4
#define LONG_QUERY (2 * TE_MSEC)

/**
 * enum stage - where a client's request is
 * @IDLE: it has none that the broker knows of
 * @NOTICED: it may have one, which waits for a sweep
 * @QUEUED: its task is to read that, and to carry it out
 * @IN_CHORE: the request waits for a file system
 * @RESUMED: its task is to go on with it
 */
enum stage {
	IDLE,
	NOTICED,
	QUEUED,
	IN_CHORE,
	RESUMED,
};

/**
 * struct client - a connection
 * @session: see there
 * @command: its request
 * @stage: see there
 * @noticed: the number of that request
 * @has_packets: its socket may have some
 * @task: serves it
 * @pause: queues @task later
 * @in_stage: among the noticed
 * @in_watched: among those whose mailboxes are watched
 * @in_gone: among those that have yet to be closed
 * @in_process: in its process's list, until it is closed
 * @in_all: likewise
 */
struct client {
	struct session session;
	struct command command;
	enum stage stage;
	u32 noticed;
	bool has_packets;
	struct task task;
	struct timer pause;
	struct list_head in_stage;
	struct list_head in_watched;
	struct list_head in_gone;
	struct list_head in_process;
	struct list_head in_all;
};

unsigned long nr_served;

static struct list_head all = { &all, &all };
static struct list_head noticed = { &noticed, &noticed };
static struct list_head watched = { &watched, &watched };
static struct list_head gone = { &gone, &gone };
static unsigned int nr_watched;
static bool watching;

static struct wire_mailbox *mailbox_of(const struct client *client)
{
	return client->session.outbox.mailbox;
}

static bool has_posted(const struct client *client)
{
	return mailbox_of(client)->posted != client->session.outbox.answer;
}

static void notice(struct client *client)
{
	if (client->stage != IDLE)
		return;
	client->stage = NOTICED;
	client->noticed = mailbox_of(client)->posted;
	list_add_tail(&client->in_stage, &noticed);
}

static void mark_gone(struct client *client)
{
	if (!client->session.gone)
		list_add_tail(&client->in_gone, &gone);
	client->session.gone = true;
}

static void on_event(struct held *held, u32 events)
{
	struct client *client =
		container_of(held, struct client, session.outbox.socket);

	client->has_packets = true;
	if (events & (EPOLLHUP | EPOLLRDHUP | EPOLLERR))
		mark_gone(client);
	else
		notice(client);
}

static void queue(struct client *client)
{
	task_queue(&client->task, client->session.process);
}

static void on_pause_over(struct timer *timer)
{
	queue(container_of(timer, struct client, pause));
}

/* Files that wait for chores cannot be parked, so they must not pile up. */
static bool must_hold_back(const struct client *client)
{
	const struct user *user = client->session.user;
	u64 used = atomic_long_read(&user->account.bytes);

	return (mailbox_of(client)->request.nr_attached &&
		user->nr_opening >= MAX_OPENING) ||
	       used > te_limit(user_quota) + OVERDRAFT;
}

/*
 * Fetching a parked socket puts it in flight, and a user may have only so many descriptors
 * there. If they all wait in parked sockets, some must be dropped before any can be received.
 */
static void drop_parcels(struct client *client)
{
	struct held *socket = &client->session.outbox.socket;
	struct wire_packet packet = { 0 };

	for (int i = 0; i < PACKETS_PER_TURN; i++) {
		int had_fds = keeper_skim(socket->keeper, socket->number,
					  &packet, sizeof(packet));

		if (had_fds < 0)
			return;
		if (had_fds)
			request_lose(&client->command.request, packet.parcel,
				     -ERESTART);
	}
}

/* Returns whether there is no packet left. If there is, the client's task will come again. */
static bool take_packets(struct client *client)
{
	struct request *request = &client->command.request;
	struct user *user = client->session.user;

	for (int i = 0; i < PACKETS_PER_TURN; i++) {
		int socket = held_fd(&client->session.outbox.socket);
		struct wire_packet packet = { 0 };
		struct enclosure enclosure;

		/* Another user's would make no room, and may take long to close. */
		if (socket == -ETOOMANYREFS && user->trusted)
			drop_parcels(client);
		if (socket < 0 || must_hold_back(client)) {
			timer_set(&client->pause, te_port_now() + 10 * TE_MSEC);
			return false;
		}
		if (te_packet_receive(socket, &packet, sizeof(packet),
				      &enclosure, MSG_DONTWAIT) < 0) {
			client->has_packets = false;
			return true;
		}
		for (unsigned int j = 0; j < enclosure.count; j++)
			request_add_fd(request, packet.parcel, enclosure.fds[j],
				       user);
		if (enclosure.cut)
			request_lose(request, packet.parcel, -ENFILE);
		held_make_room();
	}
	queue(client);
	return false;
}

static void start_watching(struct client *client)
{
	if (!watching || nr_watched == MAX_WATCHED ||
	    !list_empty(&client->in_watched))
		return;
	list_add_tail(&client->in_watched, &watched);
	nr_watched++;
	mailbox_of(client)->watched = true;
}

static void stop_watching(struct client *client)
{
	if (list_empty(&client->in_watched))
		return;
	list_del_init(&client->in_watched);
	nr_watched--;
	/* Either the client sees this, or we see its post. */
	mailbox_of(client)->watched = false;
	if (has_posted(client))
		notice(client);
}

static int run_query(struct client *asker)
{
	struct user *user = asker->session.user;
	u64 start = te_port_now(), end;
	const struct client *client;
	struct query *query;
	int err;

	if (start < user->next_query) {
		timer_set(&asker->pause, user->next_query);
		return -EINPROGRESS;
	}
	query = query_begin(&asker->session, asker->command.name);
	if (!query)
		return -ENOMEM;
	list_for_each_entry(client, &all, in_all)
		query_add_syncs(query, &client->session);
	err = query_finish(query);
	end = te_port_now();
	if (end - start > LONG_QUERY)
		user->next_query = end + (end - start) * QUERY_PRICE;
	return err;
}

static void answer(struct client *client, int status)
{
	outbox_answer(&client->session.outbox, client->noticed, status,
		      client->command.value);
	command_clear(&client->command);
	start_watching(client);
	nr_served++;
}

/* Returns whether the request has been answered. */
static bool carry_out(struct client *client)
{
	int status = command_run(&client->command, &client->session);

	client->stage = status == -EINPROGRESS ? IN_CHORE : RESUMED;
	if (!status && client->command.request.head.op == WIRE_QUERY)
		status = run_query(client);
	if (status != -EINPROGRESS)
		answer(client, status);
	return status != -EINPROGRESS;
}

/* Returns whether the client has nothing under way any more. */
static bool take_request(struct client *client)
{
	int err;

	if ((client->has_packets || mailbox_of(client)->request.nr_attached) &&
	    !take_packets(client))
		return false;
	if (client->noticed == client->session.outbox.answer)
		return true;
	err = request_read(&client->command.request, mailbox_of(client),
			   client->noticed);
	if (!err)
		return carry_out(client);
	answer(client, err);
	return true;
}

static void serve(struct task *task)
{
	struct client *client = container_of(task, struct client, task);

	if (client->stage == QUEUED ? !take_request(client) :
				      !carry_out(client))
		return;
	client->stage = IDLE;
	/* Its packet may have been taken with the others, and then causes no event. */
	if (client->has_packets || has_posted(client))
		notice(client);
}

static void free_client(struct client *client)
{
	command_clear(&client->command);
	te_uncharge(&client->session.user->account, CLIENT_COST);
	free(client->session.credentials.groups);
	free(client);
}

static void on_chore_done(struct chore *chore)
{
	struct client *client =
		container_of(chore, struct client, command.chore);

	command_resume(&client->command);
	client->stage = RESUMED;
	if (client->session.process)
		queue(client);
	else
		free_client(client);
}

static void close_client(struct client *client)
{
	struct session *session = &client->session;

	while (!list_empty(&session->waiters))
		waiter_forget(list_first_entry(&session->waiters, struct waiter,
					       in_session));
	stop_watching(client);
	task_cancel(&client->task);
	timer_cancel(&client->pause);
	if (client->stage == NOTICED)
		list_del(&client->in_stage);
	list_del(&client->in_gone);
	list_del(&client->in_process);
	list_del(&client->in_all);
	outbox_close(&session->outbox);
	process_put(session->process);
	session->process = NULL;
	if (client->stage != IN_CHORE)
		free_client(client);
}

static void close_the_gone(void)
{
	while (!list_empty(&gone))
		close_client(list_first_entry(&gone, struct client, in_gone));
}

/* All of them have been marked by now, so that none commits with what another has left. */
static void clean_up(void)
{
	struct process *process;
	struct client *client;

	close_the_gone();
	while ((process = process_next_dead())) {
		list_for_each_entry(client, &process->clients, in_process)
			mark_gone(client);
		close_the_gone();
		if (!list_empty(&process->holder.loans))
			te_holder_leave_queues(
				&process->holder,
				pidfd_has_succeeded(held_fd(&process->pidfd),
						    process->pid));
		tenures_end_with(process);
		/* Its posted messages may keep it for long. */
		held_close(&process->pidfd);
		process_put(process);
		held_make_room();
	}
}

void clients_sweep(bool wait)
{
	while (!list_empty(&noticed)) {
		struct client *client =
			list_first_entry(&noticed, struct client, in_stage);

		list_del(&client->in_stage);
		client->stage = QUEUED;
		queue(client);
	}
	held_sweep(wait && !tasks_wait());
	clean_up();
}

bool clients_have_posted(void)
{
	struct client *client;

	list_for_each_entry(client, &watched, in_watched) {
		if (has_posted(client))
			notice(client);
	}
	return !list_empty(&noticed);
}

void clients_watch(bool on)
{
	watching = on;
	while (!on && !list_empty(&watched))
		stop_watching(
			list_first_entry(&watched, struct client, in_watched));
}

static void read_groups(int socket, struct credentials *credentials)
{
	socklen_t len = 0;

	getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, NULL, &len);
	credentials->groups = len ? malloc(len) : NULL;
	if (credentials->groups &&
	    !getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, credentials->groups,
			&len))
		credentials->nr_groups = len / sizeof(gid_t);
}

/* Without memory for its groups, a user is taken to be in none of them. */
static void remember(struct user *user, const struct credentials *credentials)
{
	size_t size = credentials->nr_groups * sizeof(gid_t);
	gid_t *groups = size && credentials->groups ? malloc(size) : NULL;

	free(user->credentials.groups);
	user->credentials = *credentials;
	user->credentials.groups =
		groups ? memcpy(groups, credentials->groups, size) : NULL;
	if (!groups)
		user->credentials.nr_groups = 0;
}

static void enrol(struct client *client, int socket, const struct ucred *peer)
{
	struct session *session = &client->session;

	session->credentials.uid = peer->uid;
	session->credentials.gid = peer->gid;
	read_groups(socket, &session->credentials);
	remember(session->user, &session->credentials);
	INIT_LIST_HEAD(&session->waiters);
	INIT_LIST_HEAD(&client->in_watched);
	task_init(&client->task, serve);
	client->pause.ring = on_pause_over;
	client->command.chore.done = on_chore_done;
	list_add_tail(&client->in_process, &session->process->clients);
	list_add_tail(&client->in_all, &all);
	if (held_watch(&session->outbox.socket, EPOLLIN | EPOLLRDHUP, on_event))
		mark_gone(client);
}

static int admit(int socket, const struct ucred *peer, struct user *user)
{
	struct process *process = process_of_peer(socket, peer->pid, user);
	struct client *client;
	int err;

	if (IS_ERR(process))
		return PTR_ERR(process);
	client = calloc(1, sizeof(*client));
	err = client ? outbox_open(&client->session.outbox, socket, user) :
		       -ENOMEM;
	if (err) {
		free(client);
		process_put(process);
		return err;
	}
	client->session.process = process;
	client->session.user = user;
	enrol(client, socket, peer);
	return 0;
}

static void refuse(int socket, int err)
{
	if (err == -ESRCH || err == -ENOSYS || err == -EPERM)
		outbox_refuse(
			socket, -ENODEV,
			"the broker cannot watch this process: it needs pidfd_open(), and before Linux 6.9 the client's pid namespace or one above it");
	else if (err == -EACCES)
		outbox_refuse(socket, -ENODEV, "this broker is another user's");
	else if (err == -EFBIG)
		outbox_refuse(
			socket, -ENODEV,
			"the broker was started under 'ulimit -f', which forbids the memory that it shares with its clients");
	else
		outbox_refuse(socket, err == -EMFILE ? -ENFILE : err, "");
}

void client_welcome(int socket, bool open_to_all)
{
	socklen_t len = sizeof(struct ucred);
	struct ucred peer;
	struct user *user;
	int err;

	user = getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &len) ?
		       NULL :
		       user_of(peer.uid);
	if (!user) {
		close(socket);
		return;
	}
	err = open_to_all || user->trusted ?
		      te_charge(&user->account, CLIENT_COST) :
		      -EACCES;
	if (!err) {
		err = admit(socket, &peer, user);
		if (!err)
			return;
		te_uncharge(&user->account, CLIENT_COST);
	}
	refuse(socket, err);
	close_for(user, socket);
}
