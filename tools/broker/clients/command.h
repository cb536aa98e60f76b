/* SPDX-License-Identifier: GPL-2.0 */
/* Carrying out requests. */
#ifndef BROKER_COMMAND_H
#define BROKER_COMMAND_H

#include "clients/request.h"
#include "clients/session.h"
#include "objects/name.h"

/**
 * struct command - a request that is being carried out
 * @request: see there
 * @chore: for what must wait for a file system. Its owner sets @chore.done.
 * @types: what that has found the request's files to be
 * @name: the file of an open or a query
 * @nr_fixed: how many of the request's files have been fixed for it
 * @payer: whose crew has had a chore of it, if any has
 * @hurried: the main thread has done its latest chore at once
 * @contested: another engine was in the way of one that it did so
 * @error: what the chore has failed with
 * @value: for the answer
 */
struct command {
	struct request request;
	struct chore chore;
	enum file_type *types;
	struct name *name;
	u32 nr_fixed;
	struct user *payer;
	bool hurried;
	bool contested;
	int error;
	u32 value;
};

/*
 * For a request that has been read. Returns its status; or -EINPROGRESS if it has started
 * its chore, and wants to be called again after that. Of a query, it only finds @name.
 */
int command_run(struct command *command, struct session *session);

/* The first thing to do when the chore is done. */
void command_resume(struct command *command);

void command_clear(struct command *command);

#endif /* BROKER_COMMAND_H */
