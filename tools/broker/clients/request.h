/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reading a request. The client can change its mailbox at any moment, so each part is copied
 * out once, and checked after that.
 */
#ifndef BROKER_REQUEST_H
#define BROKER_REQUEST_H

#include "objects/file.h"
#include "broker/wire.h"

/**
 * struct request - a request, and the files that have come for it
 * @parcel: the number that @files have come under
 * @files: each with a reference
 * @nr_files: their number
 * @lost: 0, or why some have been lost
 * @head: a copy, from request_read() on
 * @mailbox: where it came from
 * @table: a copy of its descriptors
 * @few: the memory of @table, if that is short
 * @spill: the file that holds its body, or NULL
 * @met_stale: it has used a handle of another broker's
 */
struct request {
	u32 parcel;
	struct file **files;
	u32 nr_files;
	int lost;
	struct wire_request head;
	struct wire_mailbox *mailbox;
	struct wire_descriptor *table;
	struct wire_descriptor few[4];
	struct file *spill;
	bool met_stale;
};

/* Takes over a descriptor that has come under @parcel. Those of any other parcel are dropped. */
void request_add_fd(struct request *request, u32 parcel, int fd,
		    struct user *user);

/* Part of @parcel will never come, so its request is to fail with @err. */
void request_lose(struct request *request, u32 parcel, int err);

/* Reads request @number from @mailbox. Returns 0 or a negative errno. */
int request_read(struct request *request, struct wire_mailbox *mailbox,
		 u32 number);

/* The attached file of entry @index of the table, with no new reference; or NULL. */
struct file *request_file(const struct request *request, u32 index);

/* Its handle, attached or not; NULL if it is another file; or an error pointer. */
struct handle *request_handle(struct request *request, u32 index);

/* The address of its nodes. The engine's calls for memory and files go to @request from now on. */
u64 request_submit(struct request *request);

/* Lets go of all that it has, and makes it ready for the next. */
void request_clear(struct request *request);

#endif /* BROKER_REQUEST_H */
