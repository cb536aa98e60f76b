// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "clients/command.h"
#include "clients/report.h"
#include "engine/protocol/protocol.h"
#include "objects/handle.h"
#include "objects/registry.h"
#include "objects/shelf.h"

#define ALL_RIGHTS (TE_RIGHT_RECV | TE_RIGHT_SEND)

static struct command *command_of(struct chore *chore)
{
	return container_of(chore, struct command, chore);
}

static bool has_only_quick_files(const struct request *request)
{
	for (u32 i = 0; i < request->nr_files; i++)
		if (!file_is_quick(request->files[i]))
			return false;
	return true;
}

static int start_chore(struct command *command, struct session *session,
		       void (*work)(struct chore *chore))
{
	command->hurried = !command->contested &&
			   has_only_quick_files(&command->request);
	if (command->hurried) {
		work(&command->chore);
		command_resume(command);
		return -EINPROGRESS;
	}
	session->user->nr_opening += !command->payer;
	command->payer = session->user;
	command->chore.work = work;
	chore_start(&session->user->crew, &command->chore);
	return -EINPROGRESS;
}

static void inspect(struct chore *chore)
{
	struct command *command = command_of(chore);
	const struct request *request = &command->request;

	for (u32 i = 0; i < request->nr_files; i++)
		if (request->files[i]->type == FILE_UNSEEN)
			command->types[i] = file_inspect(request->files[i]);
	if (command->name)
		command->error = name_inspect(command->name);
}

static void guard(struct chore *chore)
{
	struct command *command = command_of(chore);
	struct name *name = command->name;

	name_guard(name, !command->hurried);
	/* Trying again takes sleep, so that is left to a thread. */
	if (command->hurried && name->guard == -EADDRINUSE) {
		name->guard = -EINPROGRESS;
		command->contested = true;
	}
}

static int start_inspection(struct command *command, struct session *session)
{
	command->types =
		calloc(command->request.nr_files, sizeof(*command->types));
	return command->types ? start_chore(command, session, inspect) :
				-ENOMEM;
}

static bool has_unseen_files(const struct request *request)
{
	for (u32 i = 0; i < request->nr_files; i++)
		if (request->files[i]->type == FILE_UNSEEN)
			return true;
	return false;
}

void command_resume(struct command *command)
{
	const struct request *request = &command->request;

	for (u32 i = 0; command->types && i < request->nr_files; i++)
		if (request->files[i]->type == FILE_UNSEEN)
			file_settle(request->files[i], command->types[i]);
	free(command->types);
	command->types = NULL;
}

/* The chores use a name's descriptors by number, from here until the command is cleared. */
static int fix_files(struct command *command)
{
	const struct request *request = &command->request;

	while (command->nr_fixed < request->nr_files) {
		int fd = held_fix(&request->files[command->nr_fixed]->held);

		if (fd < 0)
			return fd;
		command->nr_fixed++;
	}
	return 0;
}

void command_clear(struct command *command)
{
	while (command->nr_fixed)
		held_unfix(&command->request.files[--command->nr_fixed]->held);
	if (command->name)
		name_free(command->name);
	if (command->payer)
		command->payer->nr_opening--;
	command->payer = NULL;
	command->name = NULL;
	command->contested = false;
	command->error = 0;
	command->value = 0;
	request_clear(&command->request);
}

static int begin_name(struct command *command, struct session *session)
{
	const struct request *request = &command->request;
	struct file *file = request_file(request, 0);
	struct file *directory = request_file(request, 1);
	struct file *anchor = request_file(request, 2);
	/* A query looks for both kinds, and a pool needs to know more of its name. */
	enum te_kind kind = request->head.op == WIRE_OPEN ? request->head.kind :
							    TE_KIND_POOL;
	struct name *name;
	int err;

	if (!file || file == directory || file == anchor ||
	    (anchor && anchor == directory) || request->nr_files > 3)
		return -EPROTO;
	/* Those of one type share an inode, so they would name one object for everybody. */
	if (file->type >= FILE_RING && file->type <= FILE_ANONYMOUS)
		return -EBADFD;
	err = fix_files(command);
	if (err)
		return err;
	name = name_new(file, directory, anchor, kind, session->process->pid);
	if (IS_ERR(name))
		return PTR_ERR(name);
	command->name = name;
	return start_inspection(command, session);
}

static struct resource *find_by_name(struct command *command,
				     struct session *session, u32 rights,
				     u32 slots)
{
	const struct opening opening = {
		.process = session->process,
		.credentials = &session->credentials,
		.rights = rights,
		.slots = slots,
	};
	struct resource *resource;
	struct file_id id;

	if (!command->name)
		return ERR_PTR(begin_name(command, session));
	if (command->error)
		return ERR_PTR(command->error);
	/* A directory cannot be opened for writing. */
	if (command->request.head.op == WIRE_RESIZE &&
	    command->name->is_directory &&
	    audience_admits(&command->name->audience, opening.credentials,
			    rights))
		command->name->granted |= rights;
	if (opening.rights & ~command->name->granted)
		return ERR_PTR(-EACCES);
	id = command->name->id;
	resource = registry_open(&command->name, &opening);
	if (!IS_ERR(resource) && resource->kind == TE_KIND_CHANNEL)
		unshelve(resource, &id);
	if (resource == ERR_PTR(-EINPROGRESS))
		start_chore(command, session, guard);
	return resource;
}

/* With a reference, or an error pointer. */
static struct resource *find_resource(struct command *command,
				      struct session *session)
{
	const struct wire_request *head = &command->request.head;
	u32 slots = head->kind == TE_KIND_POOL ? max(head->slots, 1U) : 0;
	struct handle *handle;

	if (!head->nr_descriptors)
		return resource_new(session->user, head->kind, slots, false);
	handle = request_handle(&command->request, 0);
	if (IS_ERR(handle))
		return ERR_PTR(PTR_ERR(handle));
	if (command->request.met_stale)
		return ERR_PTR(-ECONNRESET);
	if (!handle)
		return find_by_name(command, session, head->rights, slots);
	if (handle->resource->kind != head->kind)
		return ERR_PTR(-EBADFD);
	if (head->rights & ~handle->rights ||
	    handle_rights(handle) & TE_SHUT_OUT)
		return ERR_PTR(-EACCES);
	return resource_of(te_object_get(&handle->resource->object));
}

/* Stages a result that is the descriptor @fd, and closes that; or passes on an error. */
static int give_fd(struct session *session, int fd)
{
	struct letter letter;
	int err;

	if (fd < 0)
		return fd;
	letter_begin(&letter, &session->outbox, WIRE_RESULT, 0, 0);
	err = outbox_send_fd(&session->outbox, &letter, fd);
	if (!err)
		outbox_stage(&session->outbox, &letter);
	close(fd);
	return err;
}

static int check_open(const struct wire_request *head)
{
	if (!head->rights || head->rights & ~ALL_RIGHTS)
		return -EINVAL;
	if (head->kind == TE_KIND_CHANNEL)
		return head->slots ? -EINVAL : 0;
	if (head->kind != TE_KIND_POOL || head->rights != TE_RIGHT_RECV)
		return -EINVAL;
	return head->slots > TE_MAX_SLOTS ? -ERANGE : 0;
}

static int run_open(struct command *command, struct session *session)
{
	const struct wire_request *head = &command->request.head;
	struct resource *resource;
	u32 rights = head->rights;
	int err = check_open(head);

	if (err)
		return err;
	resource = find_resource(command, session);
	if (IS_ERR(resource))
		return PTR_ERR(resource);
	if (head->kind == TE_KIND_POOL) {
		command->value = resource->pool.size;
		rights |=
			te_pool_use(&resource->pool, head->slots, head->flags);
		if (!te_pool_suits(&resource->pool, head->slots))
			err = -EEXIST;
	}
	if (!err)
		err = give_fd(session,
			      handle_open(resource, rights, session->user));
	te_object_put(&resource->object);
	return err;
}

static int run_proxy(struct request *request, struct session *session)
{
	struct handle *pool = request_handle(request, 0);
	struct file *pidfd = request_file(request, 1);
	bool file = request->head.flags & TE_PROXY_FILE;
	struct process *process;
	int err;

	if (IS_ERR(pool))
		return PTR_ERR(pool);
	if (!pool || pool->resource->kind != TE_KIND_POOL ||
	    (pidfd && pidfd->type != FILE_ANONYMOUS))
		return -EBADFD;
	if (!pidfd && !file)
		return -EBADF;
	process =
		pidfd ? process_of_pidfd(held_fd(&pidfd->held), session->user) :
			process_get(session->process);
	if (IS_ERR(process))
		return PTR_ERR(process);
	err = give_fd(session, handle_open_proxy(pool, process, file, pidfd,
						 session->user));
	process_put(process);
	return err;
}

static int run_resize(struct command *command, struct session *session)
{
	struct resource *pool =
		find_by_name(command, session, TE_RIGHT_SEND, 0);
	int err;

	if (IS_ERR(pool))
		return PTR_ERR(pool);
	err = te_resize_pool(&pool->pool, &session->user->account,
			     command->request.head.slots);
	te_object_put(&pool->object);
	return err;
}

static int run_recheck(struct request *request)
{
	struct handle *handle = request_handle(request, 0);

	if (IS_ERR(handle))
		return PTR_ERR(handle);
	if (!handle || handle->resource->kind != TE_KIND_CHANNEL)
		return -EBADFD;
	if (!(handle->rights & TE_RIGHT_RECV))
		return -EACCES;
	te_channel_recheck(&handle->resource->object);
	return 0;
}

static int run_bell(struct session *session)
{
	int ends[2], err;

	if (session->outbox.bell.number >= 0)
		return -EEXIST;
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return -errno;
	shutdown(ends[0], SHUT_RD);
	err = give_fd(session, ends[1]);
	if (err)
		close(ends[0]);
	else
		held_init(&session->outbox.bell, ends[0]);
	return err;
}

static int run_on_sync(struct request *request, struct session *session)
{
	struct waiter *waiter = waiter_find(session, request->head.id);

	if (!waiter)
		return -ENOENT;
	switch (request->head.op) {
	case WIRE_ANSWER:
		return waiter_answer(waiter, &request->head,
				     request_submit(request));
	case WIRE_CANCEL:
		waiter_cancel(waiter);
		return 0;
	case WIRE_RESEND:
		return report_again(waiter);
	default:
		waiter_forget(waiter);
		return 0;
	}
}

static int dispatch(struct command *command, struct session *session)
{
	struct request *request = &command->request;

	if (request->head.op <= WIRE_ANSWER && has_unseen_files(request))
		return start_inspection(command, session);
	switch (request->head.op) {
	case WIRE_START:
		return waiter_start(session, &request->head,
				    request_submit(request));
	case WIRE_ANSWER:
	case WIRE_CANCEL:
	case WIRE_RESEND:
	case WIRE_RELEASE:
		return run_on_sync(request, session);
	case WIRE_OPEN:
		return run_open(command, session);
	case WIRE_RECHECK:
		return run_recheck(request);
	case WIRE_QUERY:
		if (request->nr_files && !command->name)
			return begin_name(command, session);
		return command->error;
	case WIRE_PROXY:
		return run_proxy(request, session);
	case WIRE_RESIZE:
		return run_resize(command, session);
	case WIRE_BELL:
		return run_bell(session);
	default:
		return -EOPNOTSUPP;
	}
}

int command_run(struct command *command, struct session *session)
{
	int err;

	do {
		command->hurried = false;
		err = dispatch(command, session);
	} while (err == -EINPROGRESS && command->hurried);
	if (command->request.met_stale && (err == -EBADF || err == -EBADFD))
		return -ECONNRESET;
	return err;
}
