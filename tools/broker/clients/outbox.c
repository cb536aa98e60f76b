// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/timer.h"
#include "broker/packet.h"
#include "clients/outbox.h"
#include "engine/protocol/describe.h"

/* A body of this size is always in the log: an abort, or a commit that yields nothing. */
#define SHORT_BODY 88
/* The head of an upcall, and then the sync's end. */
#define PROMISE (2 * sizeof(struct wire_record) + SHORT_BODY)
/* So much of a ring stays in memory between uses, and is not counted as backlog. */
#define KEPT (2 * WIRE_INLINE_MAX)
#define FDS_PER_PACKET 32

static struct wire_seal *seal;
static int seal_fd;
static u64 batch = 1;
static struct list_head in_batch = { &in_batch, &in_batch };

/* Nothing is due but another turn of the main loop, which flushes. */
static void ring_again(struct timer *timer)
{
}

static struct timer retry = { .ring = ring_again };

/* A client must not be able to shrink it under the broker's mapping. */
static int map_new(const char *name, size_t size, int seals, void **memory)
{
	int fd = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING), err;

	if (fd < 0)
		return -errno;
	*memory = ftruncate(fd, size) ? MAP_FAILED :
					mmap(NULL, size, PROT_READ | PROT_WRITE,
					     MAP_SHARED, fd, 0);
	/* A warden would keep the memory for as long as it lives. */
	if (*memory != MAP_FAILED && !madvise(*memory, size, MADV_DONTFORK) &&
	    !fcntl(fd, F_ADD_SEALS,
		   seals | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL))
		return fd;
	err = -errno;
	if (*memory != MAP_FAILED)
		munmap(*memory, size);
	close(fd);
	return err;
}

int outboxes_init(void)
{
	seal_fd = map_new("te-seal", sizeof(*seal), F_SEAL_FUTURE_WRITE,
			  (void **)&seal);
	return min(seal_fd, 0);
}

static struct wire_greeting greeting_with(int err)
{
	struct wire_greeting greeting = {
		.magic = WIRE_MAGIC,
		.version = WIRE_VERSION,
		.error = err,
		.now = te_port_now(),
		.info = te_describe_limits(),
	};

	greeting.info.size = sizeof(greeting.info);
	greeting.info.features |= TE_FEATURE_BROKER;
	return greeting;
}

void outbox_refuse(int socket, int err, const char *reason)
{
	struct wire_greeting greeting = greeting_with(err);

	snprintf(greeting.reason, sizeof(greeting.reason), "%s", reason);
	te_packet_send(socket, &greeting, sizeof(greeting), NULL, 0,
		       MSG_DONTWAIT);
}

int outbox_open(struct outbox *outbox, int socket, struct user *user)
{
	struct wire_greeting greeting = greeting_with(0);
	int memory, err;

	*outbox = (struct outbox){ .user = user, .bell.number = -1 };
	INIT_LIST_HEAD(&outbox->in_batch);
	memory = map_new("te-mailbox", sizeof(*outbox->mailbox), 0,
			 (void **)&outbox->mailbox);
	if (memory < 0)
		return memory;
	err = te_packet_send(socket, &greeting, sizeof(greeting),
			     (int[]){ memory, seal_fd }, 2, MSG_DONTWAIT);
	close(memory);
	if (err)
		munmap(outbox->mailbox, sizeof(*outbox->mailbox));
	else
		held_init(&outbox->socket, socket);
	return err;
}

static void set_touched(struct outbox *outbox, u32 touched)
{
	outbox->user->backlog -= max(outbox->touched, KEPT);
	outbox->user->backlog += max(touched, KEPT);
	outbox->touched = touched;
}

void outbox_close(struct outbox *outbox)
{
	set_touched(outbox, 0);
	list_del(&outbox->in_batch);
	munmap(outbox->mailbox, sizeof(*outbox->mailbox));
	if (outbox->bell.number >= 0)
		held_close(&outbox->bell);
	close_for(outbox->user, held_release(&outbox->socket));
}

static u64 unread(const struct outbox *outbox)
{
	return min(outbox->end - outbox->mailbox->consumed, WIRE_LOG_SIZE);
}

/* Whether @size more bytes fit, beside what has been promised. */
static bool has_room(const struct outbox *outbox, u64 size)
{
	u64 needed = unread(outbox) + size;

	if (needed > KEPT && outbox->user->backlog > te_limit(user_quota))
		return false;
	return needed + (outbox->nr_promised + 1) * PROMISE <= WIRE_LOG_SIZE;
}

int outbox_promise(struct outbox *outbox)
{
	if (!has_room(outbox, PROMISE))
		return -EDQUOT;
	outbox->nr_promised++;
	return 0;
}

static int spill(struct letter *letter, struct user *user)
{
	u64 size = letter->record.size;
	int fd;

	/* Twice, so that a report still gets through when the logs have had their share. */
	if (user->backlog + size > 2 * (u64)te_limit(user_quota))
		return -EDQUOT;
	fd = map_new("te-report", size, 0, &letter->body);
	if (fd < 0)
		return fd;
	letter->spill = file_adopt(fd, user);
	if (!letter->spill) {
		munmap(letter->body, size);
		return -ENOMEM;
	}
	file_settle(letter->spill, FILE_PLAIN);
	user->backlog += size;
	return 0;
}

int letter_begin(struct letter *letter, struct outbox *outbox,
		 enum wire_kind kind, u64 id, u64 size)
{
	static _Alignas(8) u8 scratch[WIRE_INLINE_MAX];

	*letter = (struct letter){
		.record = { .kind = kind, .id = id, .size = size },
		.body = scratch,
	};
	if (size <= (kind == WIRE_UPCALL ? 0 : SHORT_BODY) ||
	    (size <= WIRE_INLINE_MAX &&
	     has_room(outbox, sizeof(letter->record) + size)))
		return 0;
	letter->record.flags = WIRE_SPILLED;
	return spill(letter, outbox->user);
}

void letter_finish(struct letter *letter)
{
	if (letter->spill)
		munmap(letter->body, letter->record.size);
}

void letter_discard(struct letter *letter)
{
	if (!letter->spill)
		return;
	letter->spill->user->backlog -= letter->record.size;
	file_put(letter->spill);
	letter->spill = NULL;
}

static int send_packet(struct outbox *outbox, const int *fds, u32 count)
{
	struct wire_packet packet = { .parcel = outbox->last_parcel };
	int socket = held_fd(&outbox->socket);

	if (socket < 0)
		return socket;
	return te_packet_send(socket, &packet, sizeof(packet), fds, count,
			      MSG_DONTWAIT);
}

int outbox_send_fd(struct outbox *outbox, struct letter *letter, int fd)
{
	letter->record.nr_fds = 1;
	letter->record.parcel = ++outbox->last_parcel;
	return send_packet(outbox, &fd, 1);
}

int outbox_send_parcel(struct outbox *outbox, struct letter *letter,
		       struct file *const *files, u32 count)
{
	u32 spilled = !!(letter->record.flags & WIRE_SPILLED), packed = 0;
	int fds[FDS_PER_PACKET], err = 0;

	letter->record.nr_fds = spilled + count;
	letter->record.parcel = ++outbox->last_parcel;
	if ((spilled && !letter->spill) || (count && !files))
		return -ENOMEM;
	for (u32 i = 0; i < letter->record.nr_fds && !err; i++) {
		struct file *file = i < spilled ? letter->spill :
						  files[i - spilled];

		fds[packed] = held_fd(&file->held);
		if (fds[packed] < 0)
			return fds[packed];
		if (++packed < FDS_PER_PACKET && i + 1 < letter->record.nr_fds)
			continue;
		err = send_packet(outbox, fds, packed);
		packed = 0;
		held_make_room();
	}
	/* A full socket empties once its client reads, as the descriptors in flight do. */
	return err == -EAGAIN ? -ETOOMANYREFS : err;
}

static void join_batch(struct outbox *outbox)
{
	if (list_empty(&outbox->in_batch))
		list_add_tail(&outbox->in_batch, &in_batch);
}

/* Starts an empty log at the start of the ring, and gives back what a backlog has used. */
static void rewind_if_empty(struct outbox *outbox)
{
	uintptr_t log = (uintptr_t)outbox->mailbox->log;
	uintptr_t page = getpagesize();

	if (unread(outbox))
		return;
	outbox->origin = outbox->end;
	atomic_store_explicit(&outbox->mailbox->origin, outbox->origin,
			      memory_order_relaxed);
	if (outbox->touched > KEPT) {
		madvise((void *)((log + page) & -page), WIRE_LOG_SIZE - page,
			MADV_REMOVE);
		set_touched(outbox, 0);
	}
}

static void append(struct outbox *outbox, const void *data, u32 len)
{
	u32 at = (outbox->end - outbox->origin) % WIRE_LOG_SIZE;
	u32 first = min(len, WIRE_LOG_SIZE - at);

	memcpy(outbox->mailbox->log + at, data, first);
	memcpy(outbox->mailbox->log, (const u8 *)data + first, len - first);
	outbox->end += len;
	set_touched(outbox, max(outbox->touched, at + first));
}

void outbox_stage(struct outbox *outbox, const struct letter *letter)
{
	struct wire_record record = letter->record;

	rewind_if_empty(outbox);
	record.batch = batch;
	append(outbox, &record, sizeof(record));
	if (!(record.flags & WIRE_SPILLED))
		append(outbox, letter->body, record.size);
	atomic_store_explicit(&outbox->mailbox->staged, outbox->end,
			      memory_order_release);
	join_batch(outbox);
}

void outbox_answer(struct outbox *outbox, u32 request, int status, u32 value)
{
	outbox->answer = request;
	outbox->status = status;
	outbox->value = value;
	join_batch(outbox);
}

/* This and the next return false if they must be tried again. */
static bool ring_bell(struct outbox *outbox)
{
	struct wire_mailbox *mailbox = outbox->mailbox;
	int bell;

	if (outbox->bell.number < 0 || !unread(outbox))
		return true;
	mailbox->shown = outbox->end;
	if (mailbox->rung)
		return true;
	bell = held_fd(&outbox->bell);
	if (bell < 0)
		return false;
	mailbox->rung = true;
	send(bell, "", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
	held_make_room();
	return true;
}

static bool show(struct outbox *outbox)
{
	struct wire_mailbox *mailbox = outbox->mailbox;
	enum wire_sleep until;
	int err;

	mailbox->status = outbox->status;
	mailbox->value = outbox->value;
	atomic_store_explicit(&mailbox->shown, outbox->end,
			      memory_order_release);
	/* Either the client sees this, or we see that it sleeps. */
	mailbox->answered = outbox->answer;
	until = mailbox->asleep;
	if (until == WIRE_AWAKE || !wire_has_come(mailbox, until))
		return true;
	err = send_packet(outbox, NULL, 0);
	held_make_room();
	return !err || err == -EAGAIN || err == -EPIPE || err == -ECONNRESET;
}

void outboxes_flush(void)
{
	struct list_head *at, *next;
	struct outbox *outbox;

	if (list_empty(&in_batch))
		return;
	atomic_store(&seal->batch, batch++);

	/* Whoever has had an answer finds the queues readable that it has committed with. */
	list_for_each_entry(outbox, &in_batch, in_batch)
		ring_bell(outbox);
	for (at = in_batch.next; at != &in_batch; at = next) {
		outbox = container_of(at, struct outbox, in_batch);
		next = at->next;
		if (show(outbox) && ring_bell(outbox))
			list_del_init(at);
	}
	if (!list_empty(&in_batch))
		timer_set(&retry, te_port_now() + TE_MSEC);
}
