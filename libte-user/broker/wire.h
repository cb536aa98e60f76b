/* SPDX-License-Identifier: MIT */
/*
 * The protocol between libte and te-broker.
 *
 * A client connects to the broker's seqpacket socket, and is greeted with two pieces of
 * shared memory: a mailbox of its own, and the seal, which all clients see and none can
 * write. The client posts one request at a time in its mailbox. The broker answers there,
 * and appends all other news to the mailbox's log. The socket carries only descriptors, a
 * packet to wake a side that sleeps, and by its end the death of either side.
 *
 * A commit is atomic even if the broker is killed. The broker first stages the record of
 * every member, with the number of the batch. One store of that number to the seal then
 * makes them all true. Only after that does it show them, client by client. A client
 * whose broker has died reads its staged records too, as far as the seal vouches for them.
 *
 * Every structure has one layout for 32 and 64 bits. New requests and kinds of record can
 * be added within a version: the broker refuses what it does not know (EOPNOTSUPP), and
 * the client skips it. The greeting never changes up to @reason, so that any two versions
 * can tell that they differ.
 */
#ifndef LIBTE_BROKER_WIRE_H
#define LIBTE_BROKER_WIRE_H

#include <linux/te.h>
#include <stdatomic.h>

#define WIRE_MAGIC 0x72426574U
#define WIRE_VERSION 1

/* What the kernel lets one packet carry. */
#define WIRE_MAX_FDS 253
/* A larger body, of a request or of a record, travels in a memfd. */
#define WIRE_INLINE_MAX (128U << 10)
/* Only the pages in use exist. */
#define WIRE_LOG_SIZE (8U << 20)

/*
 * The descriptor of a channel or pool, its handle, is a listening socket with this name
 * in the abstract namespace, followed by the object's key in hexadecimal and more.
 */
#define WIRE_HANDLE_PREFIX "te-object:"

/**
 * struct wire_greeting - the broker's first packet, with the mailbox and the seal
 * @magic: WIRE_MAGIC
 * @version: the broker's WIRE_VERSION
 * @error: 0, or a negative errno in place of the descriptors
 * @reserved: zero
 * @reason: for ENODEV, the cause and the cure
 * @now: the broker's CLOCK_MONOTONIC, on which all absolute times are
 * @info: what the broker supports. It may be longer or shorter than the client's.
 */
struct wire_greeting {
	__u32 magic;
	__u32 version;
	__s32 error;
	__u32 reserved;
	char reason[160];
	__aligned_u64 now;
	struct te_info info;
};

/**
 * struct wire_packet - any later packet. One without descriptors only wakes its reader.
 * @parcel: the number of the request or the record that its descriptors belong to. They
 *	are all sent before that is posted or staged. A broker that has had to drop some
 *	answers the request with ERESTART, and the client makes it again.
 */
struct wire_packet {
	__u32 parcel;
};

/**
 * enum wire_op - what a request asks for
 * @WIRE_START: as TE_SYNC_START. The body holds the event.
 * @WIRE_ANSWER: as TE_SYNC_ANSWER, likewise
 * @WIRE_CANCEL: as TE_SYNC_CANCEL. ENOENT means that the sync's end is in the log, or was.
 * @WIRE_RESEND: logs the latest report of a sync again, whose parcel was lost
 * @WIRE_RELEASE: says that the parcel of a sync's last report has arrived
 * @WIRE_OPEN: as TE_IOC_OPEN. The descriptors are the object or the file, if any, and then
 *	perhaps the file's directory and the top one of its mount. The result is a handle,
 *	and the value a pool's size.
 * @WIRE_RECHECK: as TE_IOC_RECHECK, for the one descriptor
 * @WIRE_QUERY: as TE_IOC_QUERY or, with descriptors as for WIRE_OPEN, TE_IOC_QUERY_FILE.
 *	The result is the answer.
 * @WIRE_BELL: the result is a socket that is readable when the log has news
 * @WIRE_PROXY: as TE_IOC_PROXY, for the pool and perhaps a pidfd. The result is a handle.
 * @WIRE_RESIZE: as TE_IOC_RESIZE, with descriptors as for WIRE_OPEN
 */
enum wire_op {
	WIRE_START,
	WIRE_ANSWER,
	WIRE_CANCEL,
	WIRE_RESEND,
	WIRE_RELEASE,
	WIRE_OPEN,
	WIRE_RECHECK,
	WIRE_QUERY,
	WIRE_BELL,
	WIRE_PROXY,
	WIRE_RESIZE,
};

/**
 * struct wire_request - a request, whose body is a table of descriptors, nodes and literals
 * @op: an enum wire_op
 * @flags: as in the ioctl
 * @nr_attached: the descriptors in its parcel. The last holds the body, if that is large.
 * @size: that of the body
 * @nr_descriptors: the length of the table
 * @nr_nodes: the number of nodes after it. Their addresses are offsets in the body, and
 *	their descriptors are numbers in the table.
 * @id: the sync
 * @deadline: as in struct te_sync_args
 * @kind: as in struct te_open_args
 * @rights: likewise
 * @slots: likewise
 * @tid: the thread, for queries
 * @reserved: zero
 */
struct wire_request {
	__u16 op;
	__u16 flags;
	__u32 nr_attached;
	__aligned_u64 size;
	__u32 nr_descriptors;
	__u32 nr_nodes;
	__aligned_u64 id;
	__aligned_u64 deadline;
	__u32 kind;
	__u32 rights;
	__u32 slots;
	__s32 tid;
	__u32 reserved[6];
};

#define WIRE_NOT_ATTACHED 0xffffffffU

/**
 * struct wire_descriptor - an open descriptor of the client's. An event's are in order.
 * @number: its number there
 * @attachment: its index in the parcel, or WIRE_NOT_ATTACHED for a handle with a token
 * @cookie: a handle's SO_COOKIE, which is no secret
 * @token: proves that the client has the handle. The broker stores it here for one that
 *	is attached, so that it need not be again.
 */
struct wire_descriptor {
	__s32 number;
	__u32 attachment;
	__aligned_u64 cookie;
	__aligned_u64 token;
};

/**
 * enum wire_kind - what a record says
 * @WIRE_UPCALL: its body is such a report, for sync @id
 * @WIRE_COMMIT: likewise. Its parcel holds the descriptors of its items, in order.
 * @WIRE_ABORT: likewise
 * @WIRE_RESULT: its body and parcel are the result of the current request
 * @WIRE_PIN: the process has a new lease on the named pool with the key @id. It keeps the
 *	parcel open meanwhile, which keeps other engines from the name if the broker dies.
 *	Only the first of its leases there has a parcel.
 * @WIRE_UNPIN: it has given one back
 */
enum wire_kind {
	WIRE_UPCALL = 1,
	WIRE_COMMIT,
	WIRE_ABORT,
	WIRE_RESULT,
	WIRE_PIN,
	WIRE_UNPIN,
};

/* The body is not in the log, but in the first descriptor of the parcel. */
#define WIRE_SPILLED (1U << 0)

/**
 * struct wire_record - an entry of the log, followed by its body
 * @kind: an enum wire_kind
 * @flags: 0 or WIRE_SPILLED
 * @nr_fds: the size of its parcel. Until WIRE_RELEASE, the broker keeps what is in it.
 * @parcel: the number of its parcel
 * @reserved: zero
 * @size: that of its body, a multiple of 8
 * @batch: see the seal
 * @id: see enum wire_kind
 */
struct wire_record {
	__u16 kind;
	__u16 flags;
	__u32 nr_fds;
	__u32 parcel;
	__u32 reserved;
	__aligned_u64 size;
	__aligned_u64 batch;
	__aligned_u64 id;
};

/**
 * enum wire_sleep - when a client wants a packet
 * @WIRE_AWAKE: never
 * @WIRE_UNTIL_ANSWER: once its request is answered
 * @WIRE_UNTIL_NEWS: once it is, and either it has failed or the log is not empty
 */
enum wire_sleep {
	WIRE_AWAKE,
	WIRE_UNTIL_ANSWER,
	WIRE_UNTIL_NEWS,
};

/**
 * struct wire_mailbox - what a client shares with the broker, which trusts none of it
 * @posted: the number of the latest request. This and the next two are the client's.
 * @asleep: an enum wire_sleep
 * @consumed: the position in the log up to which it has read
 * @client_spare: the rest of the cache line that the client writes
 * @answered: the number of the latest request that the broker has carried out
 * @status: how that went: 0 or a negative errno
 * @value: see enum wire_op
 * @watched: the broker is looking at @posted, and needs no packet
 * @rung: the bell has rung. The client clears this once it has silenced the bell.
 * @staged: the end of the log
 * @shown: the end of what is known to be sealed
 * @origin: the position that lies at the start of @log. It moves only while the log is
 *	empty, which keeps a busy client to the first page.
 * @broker_spare: the rest of the broker's
 * @request: the latest request
 * @body: its body
 * @log: a ring of records
 */
struct wire_mailbox {
	_Atomic __u32 posted;
	_Atomic __u32 asleep;
	_Atomic __u32 consumed;
	__u32 client_spare[13];

	_Alignas(64) _Atomic __u32 answered;
	__s32 status;
	__u32 value;
	_Atomic __u32 watched;
	_Atomic __u32 rung;
	_Atomic __u32 staged;
	_Atomic __u32 shown;
	_Atomic __u32 origin;
	__u32 broker_spare[8];

	_Alignas(64) struct wire_request request;
	__u8 body[WIRE_INLINE_MAX];
	__u8 log[WIRE_LOG_SIZE];
};

/* Whether a client that has posted its request has what it would sleep @until. */
static inline _Bool wire_has_come(const struct wire_mailbox *mailbox,
				  enum wire_sleep until)
{
	return mailbox->answered == mailbox->posted &&
	       (until == WIRE_UNTIL_ANSWER || mailbox->status ||
		mailbox->shown != mailbox->consumed);
}

/**
 * struct wire_seal - what all clients of a broker see
 * @batch: the records of this batch and of all before it are true
 */
struct wire_seal {
	_Alignas(8) _Atomic __u64 batch;
};

#endif /* LIBTE_BROKER_WIRE_H */
