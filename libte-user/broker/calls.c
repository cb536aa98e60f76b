// SPDX-License-Identifier: MIT
/* The transport to a broker: the calls of <linux/te.h>, made of requests and news. */

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "../fd.h"
#include "../transport.h"
#include "naming.h"
#include "news.h"
#include "pin.h"
#include "request.h"

static int link_error(const struct link *link)
{
	return link->state == LINK_DEAD ? -ECONNRESET : -ENOTCONN;
}

/* The status of the request that was posted last, once its wait is over. */
static int status_of(struct link *link, const struct wire_request *request)
{
	if (!te_link_is_answered(link))
		return link_error(link);
	te_learn_tokens(link, request);
	return link->mailbox->status;
}

/* Posts what has been packed, and waits for its answer. */
static int exchange(struct link *link, const struct wire_request *request)
{
	if (link->state != LINK_UP)
		return link_error(link);
	te_link_post(link);
	te_link_await_answer(link);
	return status_of(link, request);
}

/* Whether to make a request again, after a pause, because its parcel was dropped. */
static bool must_repeat(int *err, unsigned int *pauses)
{
	if (*err != -ERESTART)
		return false;
	*err = -ENFILE;
	return te_link_pause(pauses);
}

/* A request that concerns sync @id, and has no body. */
static int ask(struct link *link, enum wire_op op, uint64_t id)
{
	struct wire_request request = {
		.op = op,
		.id = id,
	};

	link->mailbox->request = request;
	return exchange(link, &request);
}

/* Has a report logged again whose parcel found no room. @news is then the latest attempt. */
static int recover_parcel(struct link *link, struct news **news)
{
	uint64_t id = (*news)->record.id;
	bool upcall = (*news)->record.kind == WIRE_UPCALL;
	unsigned int pauses = 0;
	struct news *again;
	int err;

	do
		err = ask(link, WIRE_RESEND, id);
	while (err == -ETOOMANYREFS && te_link_pause(&pauses));
	if (err && link->state == LINK_UP && !upcall)
		return err == -ETOOMANYREFS ? -EMFILE : -ENOMEM;

	/* An upcall may be dropped as the log is read, so it makes way now. */
	if (upcall)
		te_news_free(link, *news);
	err = te_news_read(link);
	again = upcall ? te_news_of_sync(link, id) : TAILQ_NEXT(*news, in_link);
	while (again && again->record.id != id)
		again = TAILQ_NEXT(again, in_link);
	if (again && !upcall)
		te_news_free(link, *news);
	if (again || upcall)
		*news = again;
	if (!*news)
		return -ENOMEM;
	return (*news)->whole || link->state != LINK_UP ? err : -EMFILE;
}

static void install_fds(struct news *news, struct te_report *commit, bool drop)
{
	char *at = (char *)(commit + 1);
	unsigned int taken = 0;

	for (uint32_t i = 0; i < commit->nr_items; i++) {
		const struct te_item *item = (const void *)at;
		int *fds = (int *)(at + TE_ITEM_FDS(item->len));

		for (uint32_t j = 0; j < item->nr_fds; j++)
			fds[j] = drop ? -1 : te_news_take_fd(news, taken++);
		at += item->size;
	}
}

/* Copies a report that fits @to, and forgets it. */
static int hand_over(struct link *link, struct news *news, void *to, bool drop)
{
	struct wire_record record = news->record;
	int err = te_news_copy(news, to);

	if (err && link->state == LINK_UP)
		return err;
	if (!err && record.kind == WIRE_COMMIT && record.nr_fds)
		install_fds(news, to, drop);
	te_news_free(link, news);
	if (record.kind != WIRE_UPCALL && record.nr_fds)
		ask(link, WIRE_RELEASE, record.id);
	if (!err)
		return 0;
	return record.kind == WIRE_COMMIT ? -ENOTRECOVERABLE : -ECONNRESET;
}

/* The command has been carried out, and the sync lives on after @err. */
static int stands(struct te_sync_args *args, int err)
{
	args->command = TE_SYNC_WAIT;
	return err;
}

static int deliver(struct link *link, struct news *news,
		   struct te_sync_args *args)
{
	bool drop = args->flags & TE_SYNC_DROP_FDS;
	int err = 0;

	if (!news->whole && (!drop || news->record.flags & WIRE_SPILLED))
		err = recover_parcel(link, &news);
	if (err)
		return stands(args, err);
	if (news->record.kind == WIRE_ABORT) {
		struct te_report abort;

		return hand_over(link, news, &abort, drop) ?: -abort.error;
	}
	if (news->record.size > args->buf_len) {
		args->buf_len = news->record.size < UINT32_MAX ?
					news->record.size :
					UINT32_MAX;
		return stands(args, -ENOBUFS);
	}
	err = hand_over(link, news, (void *)(uintptr_t)args->buf, drop);
	return err && link->state == LINK_UP ? stands(args, err) : err;
}

static bool has_ended(const struct link *link, uint64_t id)
{
	const struct news *news = te_news_of_sync(link, id);

	return news && news->record.kind != WIRE_UPCALL;
}

/*
 * A request for a sync has failed with @err. That is no matter if the sync has ended, which
 * the broker forgets once the end is in the log, and may have put there just before it died.
 */
static int unless_ended(struct link *link, struct te_sync_args *args, int err)
{
	if (err != -ENOENT && link->state != LINK_DEAD)
		return err;
	if (te_news_read(link))
		return args->flags & TE_SYNC_ASYNC ? 0 : stands(args, -ENOMEM);
	return has_ended(link, args->id) ? 0 : err;
}

static int cancel(struct link *link, struct te_sync_args *args)
{
	int err;

	if (has_ended(link, args->id))
		return 0;
	err = ask(link, WIRE_CANCEL, args->id);
	return err ? unless_ended(link, args, err) : 0;
}

/* Waits until the sync has a report in the link's list, or says why it has none. */
static int await_report(struct link *link, struct te_sync_args *args,
			struct signal_hold *hold)
{
	for (;;) {
		if (te_news_read(link))
			return stands(args, -ENOMEM);
		if (te_news_of_sync(link, args->id))
			return 0;
		if (link->state != LINK_UP)
			return link->state == LINK_DEAD ? -ECONNRESET : -EBADF;
		if (args->flags & TE_SYNC_NOWAIT)
			return stands(args, -EAGAIN);
		if (te_link_await_news(link, hold))
			return -EINTR;
	}
}

static int submit_once(struct link *link, const struct te_sync_args *args,
		       struct signal_hold *hold, bool *interrupted)
{
	struct wire_request request = {
		.op = args->command == TE_SYNC_START ? WIRE_START : WIRE_ANSWER,
		.flags = args->flags,
		.nr_nodes = args->nr_nodes,
		.id = args->id,
		.deadline = args->deadline,
		.tid = link->tid,
	};
	int err = te_pack_event(link, &request,
				(const void *)(uintptr_t)args->nodes);

	if (err)
		return link->state == LINK_CLOSED ? -ENOTCONN : err;
	if (*interrupted || args->flags & (TE_SYNC_ASYNC | TE_SYNC_NOWAIT))
		return exchange(link, &request);
	te_signals_hold(hold);
	te_link_post(link);
	*interrupted = te_link_await_news(link, hold);
	if (*interrupted)
		te_link_await_answer(link);
	return status_of(link, &request);
}

/* Starts or answers. Returns 0 once that is done, or -EINTR if it is and a handler has run. */
static int submit(struct link *link, struct te_sync_args *args,
		  struct signal_hold *hold)
{
	unsigned int pauses = 0;
	bool interrupted = false;
	int err;

	do {
		err = submit_once(link, args, hold, &interrupted);
		if (err)
			te_signals_release(hold);
	} while (must_repeat(&err, &pauses));
	if (err)
		return unless_ended(link, args, err);
	return interrupted ? -EINTR : 0;
}

/* If it has ended meanwhile, that is what counts. */
static int interrupt(struct link *link, struct te_sync_args *args)
{
	struct signal_hold none = { 0 };
	struct news *news;
	int err = cancel(link, args) ?: await_report(link, args, &none);

	if (err)
		return err;
	news = te_news_of_sync(link, args->id);
	err = deliver(link, news, args);
	return err == -ECANCELED ? -EINTR : err;
}

/* No broker will hear of it, but the holder has finished: let others have the name. */
static void give_to_the_dead(const struct te_sync_args *args)
{
	const struct te_node *node = (const void *)(uintptr_t)args->nodes;

	if (args->nr_nodes == 1 && node->op == TE_OP_GIVE)
		te_unpin(te_handle_key(node->fd));
}

static int call_sync(struct link *link, struct te_sync_args *args)
{
	bool start = args->command == TE_SYNC_START;
	struct signal_hold hold = { 0 };
	int err = 0;

	if (args->command == TE_SYNC_CANCEL)
		err = cancel(link, args);
	else if (args->command != TE_SYNC_WAIT)
		err = submit(link, args, &hold);
	if (!(args->flags & TE_SYNC_ASYNC)) {
		err = err ?: await_report(link, args, &hold);
		if (err == -EINTR)
			err = interrupt(link, args);
		else if (!err)
			err = deliver(link, te_news_of_sync(link, args->id),
				      args);
	}
	te_signals_release(&hold);
	if (err == -ECONNRESET && start)
		give_to_the_dead(args);
	return err;
}

/* A request that has a result, which is then in @result unless it returns an error. */
static int obtain(struct link *link, struct wire_request *request,
		  const int *fds, unsigned int count, struct news **result)
{
	unsigned int pauses = 0;
	int err;

	/* One that there was no memory to read. */
	err = te_news_read(link);
	*result = te_news_result(link);
	if (*result)
		te_news_free(link, *result);
	if (err)
		return err;

	do
		err = te_pack_files(link, request, fds, count) ?:
			      exchange(link, request);
	while (must_repeat(&err, &pauses) ||
	       (err == -ETOOMANYREFS && te_link_pause(&pauses)));
	/* Nothing is left of it, so a new broker can do it again. */
	if (link->state != LINK_UP)
		return -ENOTCONN;
	err = err ?: te_news_read(link);
	if (err)
		return err == -ETOOMANYREFS ? -ENFILE : err;
	*result = te_news_result(link);
	if ((*result)->whole)
		return 0;
	te_news_free(link, *result);
	return -EMFILE;
}

/* The result is a descriptor. */
static int obtain_fd(struct link *link, struct wire_request *request,
		     const int *fds, unsigned int count)
{
	struct news *result;
	int fd = obtain(link, request, fds, count, &result);

	if (fd)
		return fd;
	fd = te_news_take_fd(result, 0);
	te_news_free(link, result);
	return fd;
}

static int open_by_file(struct link *link, struct wire_request *request, int fd)
{
	struct naming naming;
	int ret = te_naming_open(&naming, fd, request->kind);

	if (!ret)
		ret = obtain_fd(link, request, naming.fds, naming.count);
	te_naming_close(&naming);
	return ret;
}

static int call_open(struct link *link, struct te_open_args *args)
{
	struct wire_request request = {
		.op = WIRE_OPEN,
		.flags = args->flags,
		.kind = args->kind,
		.rights = args->rights,
		.slots = args->slots,
	};
	int fd;

	if (args->fd == -1 || te_handle_key(args->fd))
		fd = obtain_fd(link, &request, &args->fd, args->fd != -1);
	else
		fd = open_by_file(link, &request, args->fd);
	if (fd >= 0 || fd == -EEXIST)
		args->slots = link->mailbox->value;
	if (fd >= 0 && args->flags & TE_OPEN_INHERIT)
		fcntl(fd, F_SETFD, 0);
	if (fd >= 0 && args->flags & TE_OPEN_NONBLOCK)
		fcntl(fd, F_SETFL, O_NONBLOCK);
	return fd;
}

static int call_proxy(struct link *link, const struct te_proxy_args *args)
{
	struct wire_request request = { .op = WIRE_PROXY,
					.flags = args->flags };
	int fd = obtain_fd(link, &request, (int[]){ args->fd, args->pidfd },
			   args->pidfd == -1 ? 1 : 2);

	if (fd >= 0 && args->flags & TE_OPEN_INHERIT)
		fcntl(fd, F_SETFD, 0);
	return fd;
}

static int call_resize(struct link *link, const struct te_resize_args *args)
{
	struct wire_request request = { .op = WIRE_RESIZE,
					.slots = args->slots };
	struct naming naming;
	int err = te_naming_open(&naming, args->fd, TE_KIND_POOL);

	if (!err)
		err = te_pack_files(link, &request, naming.fds, naming.count);
	if (!err)
		err = exchange(link, &request);
	te_naming_close(&naming);
	return err;
}

static int call_query(struct link *link, struct te_query_args *args,
		      const int *fds, unsigned int count)
{
	struct wire_request request = { .op = WIRE_QUERY };
	struct news *result;
	int err = obtain(link, &request, fds, count, &result);

	if (err)
		return err;
	err = result->record.size > args->buf_len ?
		      -ENOBUFS :
		      te_news_copy(result, (void *)(uintptr_t)args->buf);
	args->buf_len = result->record.size;
	te_news_free(link, result);
	return err;
}

static int call_query_file(struct link *link, struct te_query_file_args *args)
{
	struct te_query_args plain = { .buf_len = args->buf_len,
				       .buf = args->buf };
	int directory = te_open_directory(args->fd);
	int err = call_query(link, &plain, (int[]){ args->fd, directory },
			     directory < 0 ? 1 : 2);

	if (directory >= 0)
		te_close(directory);
	args->buf_len = plain.buf_len;
	return err;
}

static int call_recheck(struct link *link, const int *channel)
{
	struct wire_request request = { .op = WIRE_RECHECK };
	unsigned int pauses = 0;
	int err;

	do
		err = te_pack_files(link, &request, channel, 1) ?:
			      exchange(link, &request);
	while (must_repeat(&err, &pauses));
	return err;
}

static int dispatch(struct link *link, enum call call, void *args)
{
	switch (call) {
	case CALL_INFO:
		*(struct te_info *)args = link->info;
		return 0;
	case CALL_OPEN:
		return call_open(link, args);
	case CALL_SYNC:
		return call_sync(link, args);
	case CALL_PROXY:
		return call_proxy(link, args);
	case CALL_RESIZE:
		return call_resize(link, args);
	case CALL_QUERY:
		return call_query(link, args, NULL, 0);
	case CALL_QUERY_FILE:
		return call_query_file(link, args);
	default:
		return call_recheck(link, args);
	}
}

/* Whether a thread should have a new link for this call. A queue keeps the one that it has. */
static bool is_spent(const struct link *link, enum call call, const void *args)
{
	const struct te_sync_args *sync = args;

	if (link->in_call || te_link_is_inherited(link))
		return true;
	if (link->state == LINK_UP || link->bell.cookie ||
	    !TAILQ_EMPTY(&link->news))
		return false;
	return call != CALL_SYNC || sync->command == TE_SYNC_START;
}

static int broker_call(struct context *context, enum call call, void *args)
{
	struct link *link = context->link;
	int ret;

	if (is_spent(link, call, args))
		return -ENOTCONN;
	link->in_call = true;
	link->verified = false;
	ret = dispatch(link, call, args);
	link->in_call = false;
	/* A result that is held would go with the link. */
	if (ret == -ENOTCONN && !TAILQ_EMPTY(&link->news))
		return link->state == LINK_DEAD ? -ECONNRESET : -EBADF;
	return ret;
}

/* Puts the report of @news at @to, or a word on why not. Returns the size; 0 if it must wait. */
static size_t read_report(struct link *link, struct news *news, void *to,
			  size_t room, bool first)
{
	struct te_report word = {
		.size = sizeof(word),
		.kind = TE_REPORT_HELD,
		.id = news->record.id,
		.error = news->whole ? ENOBUFS : EMFILE,
		.needed = news->record.size,
	};

	if (news->whole && news->record.size <= room) {
		if (!hand_over(link, news, to, false))
			return word.needed;
		word.error = ENOMEM;
		news = te_news_of_sync(link, word.id);
	} else if (!first) {
		return 0;
	}
	if (news)
		news->announced = true;
	memcpy(to, &word, sizeof(word));
	return sizeof(word);
}

static struct news *next_to_read(const struct link *link)
{
	struct news *news = TAILQ_FIRST(&link->news);

	while (news && (news->announced || news->record.kind == WIRE_RESULT))
		news = TAILQ_NEXT(news, in_link);
	return news;
}

static long broker_read(struct context *context, void *buf, size_t len)
{
	struct link *link = context->link;
	size_t done = 0, size = 1;
	struct news *news;
	int err;

	link->verified = false;
	err = te_news_read(link);
	/* The bell goes on ringing for as long as there is anything to read. */
	if (!err && !next_to_read(link)) {
		te_link_silence_bell(link);
		err = te_news_read(link);
	}
	while (size && len - done >= sizeof(struct te_report) &&
	       (news = next_to_read(link))) {
		size = read_report(link, news, (char *)buf + done, len - done,
				   !done);
		done += size;
	}
	if (done || err)
		return done ? (long)done : err;
	return link->state == LINK_UP ? -EAGAIN : -ECONNRESET;
}

static void broker_disconnect(struct context *context)
{
	struct link *link = context->link;

	if (!link)
		return;
	/* At a fork(), another thread may have been changing its lists. */
	if (te_link_is_inherited(link) && link->in_call) {
		TAILQ_INIT(&link->news);
		link->arrivals = NULL;
		link->nr_arrivals = 0;
	}
	while (!TAILQ_EMPTY(&link->news))
		te_news_free(link, TAILQ_FIRST(&link->news));
	te_link_close(link);
	context->link = NULL;
	context->fd = 0;
}

static int broker_connect(struct context *context, bool polled)
{
	struct wire_request request = { .op = WIRE_BELL };
	int fd = te_link_open(&context->link);
	struct link *link = context->link;

	if (fd)
		return fd;
	fd = polled ? obtain_fd(link, &request, NULL, 0) : link->socket.fd;
	if (fd >= 0)
		fd = te_above_stdio(fd);
	if (fd < 0) {
		broker_disconnect(context);
		return fd == -ENOTCONN ? -ECONNRESET : fd;
	}
	if (polled)
		link->bell = (struct own_socket){ fd, te_socket_cookie(fd) };
	context->fd = fd;
	return 0;
}

/* Only the module takes commands that bypass the library. */
static int broker_expose(struct context *context __attribute__((unused)))
{
	return -EOPNOTSUPP;
}

static int broker_try_pool(const struct te_node *step __attribute__((unused)))
{
	return -EAGAIN;
}

const struct transport te_broker_transport = {
	.connect = broker_connect,
	.disconnect = broker_disconnect,
	.call = broker_call,
	.read = broker_read,
	.expose = broker_expose,
	.try_pool = broker_try_pool,
};
