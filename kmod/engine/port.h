/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the engine needs from its host, the program that it is a part of. The module
 * is only one host, so nothing in the engine includes a kernel header.
 *
 * The host's <te_base.h> supplies the kernel's vocabulary (lists, spinlocks,
 * atomics, error pointers), struct te_identity, and struct te_latch: a
 * sleeping lock of which a thousand may be held at once, and which is free when
 * it is all zeroes.
 */
#ifndef TE_ENGINE_PORT_H
#define TE_ENGINE_PORT_H

#include <te_base.h>

#include <linux/te.h>

struct file;
struct te_account;
struct te_holder;
struct te_object;
struct te_probe;
struct te_sync;
struct te_transaction;

void te_port_lock(struct te_latch *latch);
/* This does not sleep. */
void te_port_unlock(struct te_latch *latch);
void te_port_assert_locked(const struct te_latch *latch);

/* The memory is not cleared. */
void *te_port_alloc(size_t size);
void te_port_free(void *ptr, size_t size);
/* Copy from the submitter's address space: 0 or -EFAULT. */
int te_port_copy(void *to, u64 from, size_t len);
/* A hash whose collisions nobody can find: equal hashes count as equal values. */
u64 te_port_hash(const void *data, size_t len);

u64 te_port_now(void);
/* The same, but up to a tick behind, and cheaper. */
u64 te_port_roughly_now(void);
/* An absolute time of the submitter's, on the clock of te_port_now(). */
u64 te_port_time(u64 absolute);
/* Let others run. */
void te_port_relax(void);

/* The last reference is gone. */
void te_port_free_object(struct te_object *object);
void te_port_free_sync(struct te_sync *sync);

void te_port_get_holder(struct te_holder *holder);
void te_port_put_holder(struct te_holder *holder);
void te_port_get_identity(const struct te_identity *identity);
void te_port_put_identity(const struct te_identity *identity);

/* NULL if @fd is not open. */
struct file *te_port_get_file(int fd);
void te_port_put_file(struct file *file);
/* The same in anybody's thread. If closing it takes time, that is to be @account's. */
void te_port_close_file(struct file *file, struct te_account *account);
/* A new anonymous channel, with the right to send, that @sync's user pays for; or an error. */
struct file *te_port_new_channel(const struct te_sync *sync);
bool te_port_may_pass(struct file *file);
/* The object behind @file, with no new reference; NULL if it is something else. */
struct te_object *te_port_file_object(struct file *file, u32 *rights);
/* Whom an object's @file takes leases for, with no new reference; NULL for whoever uses it. */
struct te_holder *te_port_file_holder(struct file *file);
/* Both for @fd, but with references; or -EBADF as an error pointer. */
struct te_object *te_port_get_object(int fd, u32 *rights,
				     struct te_holder **holder);

/* Calls te_sync_kick() whenever @file may have gained one of @events. */
struct te_probe *te_port_watch(struct te_sync *sync, struct file *file,
			       u32 events);
u32 te_port_ready(struct te_probe *probe);
void te_port_unwatch(struct te_probe *probe);
struct te_probe *te_port_get_filter(int fd);
/* Positive if the message is accepted, zero if not, or -ENOMEM. */
int te_port_filter(struct te_probe *probe, const void *data, u32 len);
void te_port_put_filter(struct te_probe *probe);

/*
 * The sync's process is being killed, so it must not commit. May not sleep. If the
 * process survives after all, the host calls te_sync_kick().
 */
bool te_port_dying(const struct te_sync *sync);
/* Its thread, or the process in te_sync.on_behalf, is stopped, traced or frozen. May not sleep. */
bool te_port_halted(const struct te_sync *sync);
/* Call te_sync_look_again() soon, and from time to time while that asks for it. May not sleep. */
void te_port_look_again(struct te_sync *sync);
/* Its owner last ran on this CPU. A hint. */
bool te_port_is_near(const struct te_sync *sync);
/* The sync has an upcall, or has ended. Never from an interrupt. */
void te_port_notify(struct te_sync *sync);
/* Have te_sync_drive() called soon. From any context. */
void te_port_wake(struct te_sync *sync);
/* Call te_port_wake() at @when or a little later, in place of an earlier reminder. */
void te_port_remind(struct te_sync *sync, u64 when);
/* A channel has a new first offer, or has hung up. */
void te_port_channel_changed(struct te_object *channel);

/* For counters and tracing. The offers of a kept sync that starts again are not noted anew. */
void te_port_note_start(struct te_sync *sync);
void te_port_note_offer(struct te_sync *sync, u32 op, struct te_object *object);
/* All of it is claimed and has its results, and no member has ended yet. */
void te_port_note_commit(const struct te_transaction *transaction);
void te_port_note_abort(struct te_sync *sync);
void te_port_note_throttle(struct te_sync *sync, u64 delay);

#endif /* TE_ENGINE_PORT_H */
