/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that goes to a client: answers, records and descriptors. Nothing here waits for the
 * client, and nothing that it writes in its mailbox can do more than confuse itself.
 */
#ifndef BROKER_OUTBOX_H
#define BROKER_OUTBOX_H

#include "broker/wire.h"
#include "objects/file.h"

/**
 * struct outbox - the broker's side of a mailbox
 * @mailbox: see there
 * @socket: the connection
 * @bell: for a queue; otherwise closed
 * @user: whose backlog it adds to
 * @end: the true end of the log
 * @origin: and its true origin
 * @touched: how much of the ring's memory has been used since it was last given back
 * @nr_promised: the syncs for whose reports there must be room
 * @last_parcel: the number of the latest
 * @answer: the number of the latest request that has been carried out
 * @status: and how that went
 * @value: likewise
 * @in_batch: among those that have something to show
 */
struct outbox {
	struct wire_mailbox *mailbox;
	struct held socket;
	struct held bell;
	struct user *user;
	u32 end;
	u32 origin;
	u32 touched;
	u32 nr_promised;
	u32 last_parcel;
	u32 answer;
	s32 status;
	u32 value;
	struct list_head in_batch;
};

/**
 * struct letter - a record in the making
 * @record: its head
 * @body: where to write its body, between letter_begin() and letter_finish()
 * @spill: the file that holds a large body; or NULL
 */
struct letter {
	struct wire_record record;
	void *body;
	struct file *spill;
};

int outboxes_init(void);

/* Greets the client at @socket, and takes that over unless it returns a negative errno. */
int outbox_open(struct outbox *outbox, int socket, struct user *user);
void outbox_close(struct outbox *outbox);

/* Turns a client away. @reason goes with -ENODEV. */
void outbox_refuse(int socket, int err, const char *reason);

/* Sets room aside for the short reports of one more sync: 0 or -EDQUOT. */
int outbox_promise(struct outbox *outbox);

/* Finds room for a body of @size. If it fails, the letter can be staged as one that is lost. */
int letter_begin(struct letter *letter, struct outbox *outbox,
		 enum wire_kind kind, u64 id, u64 size);
void letter_finish(struct letter *letter);
void letter_discard(struct letter *letter);

/* Sends the spill and the @count @files of @letter. Returns 0 or a negative errno. */
int outbox_send_parcel(struct outbox *outbox, struct letter *letter,
		       struct file *const *files, u32 count);
/* The same for one descriptor of the broker's own. */
int outbox_send_fd(struct outbox *outbox, struct letter *letter, int fd);

/* Appends the record. No other letter may have begun since this one. */
void outbox_stage(struct outbox *outbox, const struct letter *letter);

void outbox_answer(struct outbox *outbox, u32 request, int status, u32 value);

/* Seals all that has been staged, shows it and the answers, and wakes those who sleep. */
void outboxes_flush(void);

#endif /* BROKER_OUTBOX_H */
