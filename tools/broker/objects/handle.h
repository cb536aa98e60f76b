/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The descriptors of channels and pools. Each is a listening socket, on which the broker
 * has made a connection that nobody accepts. So read() and write() on it fail at once, and
 * the broker's end hangs up when the last copy is closed, wherever that has been passed.
 */
#ifndef BROKER_HANDLE_H
#define BROKER_HANDLE_H

#include "objects/resource.h"

/**
 * struct handle - an open channel or pool
 * @end: the broker's end, until the last close
 * @refs: held by @end, and by the copies that clients have sent
 * @resource: with a reference
 * @rights: TE_RIGHT_* bits; see handle_rights()
 * @era: that of its pool when it was opened
 * @holder: whom it takes leases for, with a reference; NULL for whoever uses it
 * @user: who opened it, and pays for it
 * @cookie: that of the clients' end
 * @token: see struct wire_descriptor
 * @in_table: by @cookie, until the last close
 */
struct handle {
	struct held end;
	unsigned int refs;
	struct resource *resource;
	u32 rights;
	u32 era;
	struct te_holder *holder;
	struct user *user;
	u64 cookie;
	u64 token;
	LIST_ENTRY(handle) in_table;
};

/* Returns the clients' end, which the caller must close; or a negative errno. */
int handle_open(struct resource *resource, u32 rights, struct user *user);

/*
 * The same for the pool of @pool, as struct te_proxy_args describes: its leases are those of
 * @process, or with @file its own. @process gets those at the last close if it is their @heir.
 */
int handle_open_proxy(const struct handle *pool, struct process *process,
		      bool file, bool heir, struct user *user);

/* For a pool, these include TE_AS_LOCK and TE_SHUT_OUT. */
u32 handle_rights(const struct handle *handle);

/* With no new reference; or NULL. */
struct handle *handle_find(u64 cookie);

static inline struct handle *handle_get(struct handle *handle)
{
	handle->refs++;
	return handle;
}

void handle_put(struct handle *handle);

#endif /* BROKER_HANDLE_H */
