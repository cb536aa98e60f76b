// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/options.h"
#include "denial.h"
#include "holders.h"
#include "kernel.h"

/* The first path that was opened, and whether others were, for errors to name. */
static char *first_path;
static bool more_paths;

static void note_path(const char *path, bool is_pool)
{
	note_place(path, is_pool);
	if (!first_path)
		first_path = must(strdup(path));
	more_paths |= strcmp(first_path, path) != 0;
}

__printf(2) static __noreturn
	void die_using(int status, const char *format, ...)
{
	va_list args;
	char *reason;

	va_start(args, format);
	if (vasprintf(&reason, format, args) < 0)
		die_no_memory();
	va_end(args);
	if (!first_path)
		die(status, "cannot use te: %s", reason);
	die(status, "cannot use '%s'%s: %s", first_path,
	    more_paths ? " and the other paths" : "", reason);
}

/* te_strerror() is for C programmers: it names the functions that they should call. */
void die_te(int err)
{
	struct te_info info = { 0 };

	if (err != -ENODEV && err != -ECONNRESET)
		te_module_info(&info, sizeof(info));
	switch (-err) {
	case ENODEV:
		if (te_module_info(&info, sizeof(info)))
			die(EX_UNAVAILABLE, "%s", te_strerror(err));
		die_using(EX_UNAVAILABLE, "%s", explain(-err));
	case EADDRINUSE:
		die_using(EX_TEMPFAIL, "%s", te_strerror(err));
	case ECONNRESET:
		die_using(
			EX_TEMPFAIL,
			"the broker has ended, and nothing happened; run the command again");
	case EDEADLK:
		die_using(
			EX_TEMPFAIL,
			"another holder already waits to have it alone, so this would be a deadlock; release it, and take it again");
	case EACCES:
		die_using(
			EX_NOINPUT,
			"the file has been replaced by one that denies you, or that names another lock; run the command again");
	case ENOTRECOVERABLE:
		die_using(EX_OSERR, "%s; do not simply try again",
			  te_strerror(err));
	case EMEDIUMTYPE:
		die_using(
			EX_OSERR,
			"the broker cannot wait for a descriptor of this kind; use a pipe or a socket, or load the module");
	case E2BIG:
		die_using(
			EX_DATAERR,
			"the expression is over the limit of %u nodes (steps and operators); shorten it, or " RAISE(
				"max_nodes"),
			info.max_nodes);
	case EMSGSIZE:
		die_using(
			EX_DATAERR,
			"the message is over the limit of %u bytes; send less at a time, or " RAISE(
				"max_message"),
			info.max_message);
	case EOVERFLOW:
		die_using(
			EX_DATAERR,
			"the transaction is over the limit of %u steps; use fewer, or " RAISE(
				"max_steps"),
			info.max_steps);
	case EUSERS:
		die_using(
			EX_DATAERR,
			"the transaction is over the limit of %u parties; use fewer, or " RAISE(
				"max_parties"),
			info.max_parties);
	case ETIME:
		die_using(
			EX_DATAERR,
			"the search was cut short before it could tell whether the steps can commit now; nothing happened. Make them cheaper, as te-search(7) shows, or " RAISE(
				"decide_ms"));
	case ERANGE:
		die_using(
			EX_DATAERR,
			"a number is out of range; give a pool 1 to %u slots and a meeting 1 to %u parties, and take no more slots than the pool has",
			info.max_slots, info.max_parties);
	case ETOOMANYREFS:
		die_using(
			EX_OSERR,
			"a request needs a descriptor, and a message may carry %u; " RAISE(
				"max_fds"),
			info.max_fds);
	case EDQUOT:
		die_using(
			EX_OSERR,
			"you are over your quota of %llu bytes of kernel memory, or of disk space; end some waiting commands, receive posted messages or delete their queues, or " RAISE(
				"user_quota"),
			(unsigned long long)info.user_quota);
	case EOPNOTSUPP:
	case ENOTTY:
		die_using(
			EX_OSERR,
			"the running module or broker cannot do this; use the one that came with this tectl");
	default:
		die_using(EX_OSERR, "%s", explain(-err));
	}
}

const struct te_info *limits(void)
{
	static struct te_info info;
	int err = info.version ? 0 : te_module_info(&info, sizeof(info));

	if (err)
		die_te(err);
	return &info;
}

void die_open(const char *path, const char *purpose, unsigned int rights,
	      int err)
{
	switch (-err) {
	case EACCES:
		die(EX_NOINPUT, "cannot open '%s' to %s: %s", path, purpose,
		    explain_denial(path, rights));
	case EBUSY:
		die(EX_TEMPFAIL,
		    "cannot open '%s' to %s: the file was replaced while %s held its lock, and the new file does not share that lock; try again when that has ended",
		    path, purpose, list_holders(path) ?: "another process");
	case EOPNOTSUPP:
	case ENODEV:
	case EADDRINUSE:
	case ECONNRESET:
	case EDQUOT:
		die_te(err);
	case EMFILE:
	case ENFILE:
	case ENOMEM:
		die(EX_OSERR, "cannot open '%s': %s", path, explain(-err));
	case ENOENT:
		die(EX_NOINPUT,
		    "cannot open '%s' to %s: %s; create its directory first",
		    path, purpose, strerror(ENOENT));
	default:
		die(EX_NOINPUT, "cannot open '%s' to %s: %s", path, purpose,
		    explain(-err));
	}
}

/* A channel has @rights, and a pool none. With --mode, the library must not make the file. */
static int open_path(const char *path, unsigned int rights, unsigned int flags,
		     unsigned int *slots)
{
	int fd;

	note_path(path, !rights);
	if (creation_mode != NO_MODE) {
		/* Without an engine, say so, and create no file. */
		limits();
		flags |= TE_EXISTING;
	}
	do {
		fd = flags & TE_EXISTING ? te_create(path, creation_mode) : 0;
		if (fd < 0)
			break;
		fd = rights ? te_channel_open(path, rights | flags) :
			      te_pool_open(path, *slots, flags, slots);
	} while (fd == -ENOENT && flags & TE_EXISTING);
	return fd;
}

int open_channel(const char *path, unsigned int rights)
{
	static const char *const purposes[] = {
		[TE_RECV] = "receive",
		[TE_SEND] = "send",
		[TE_RECV | TE_SEND] = "send and receive",
	};
	int fd = open_path(path, rights, 0, NULL);

	if (fd < 0)
		die_open(path, purposes[rights], rights, fd);
	return fd;
}

int open_pool(const char *path, unsigned int slots, unsigned int flags)
{
	unsigned int actual = slots;
	int fd = open_path(path, 0, flags, &actual);

	if (fd == -EEXIST)
		die(EX_USAGE,
		    "'%s' is in use with %u slot%s, not %u; give the same size, use another path, or change it with 'tectl resize'",
		    path, actual, actual == 1 ? "" : "s", slots);
	if (fd == -ERANGE)
		die(EX_DATAERR,
		    "%u slots are over the limit of %u in a pool; give '%s' fewer",
		    slots, limits()->max_slots, path);
	if (fd < 0)
		die_open(path, "take it", TE_RECV, fd);
	return fd;
}

void check_meeting(size_t count, size_t len)
{
	if (count > limits()->max_parties)
		die(EX_DATAERR,
		    "%zu parties are over the limit of %u in a transaction; use fewer, or " RAISE(
			    "max_parties"),
		    count, limits()->max_parties);
	if (len > limits()->max_message / count)
		die(EX_DATAERR,
		    "the value is over the limit of %zu bytes for each of %zu parties; shorten it, or " RAISE(
			    "max_message"),
		    limits()->max_message / count, count);
}

static int sync_patiently(te_event *event, te_value *result)
{
	int err;

	if (patience.timeout_ns == WAIT_FOREVER)
		return te_sync(event, result);
	if (patience.timeout_ns)
		return te_sync_for(event, patience.timeout_ns, result);
	err = te_poll(event, result);
	return err == -EAGAIN ? -ETIMEDOUT : err;
}

/* A sync may have committed although there was no room for its result. */
static int fetch_if_held(int err, te_value *result)
{
	int fetched;

	if (err != -EMFILE && err != -ENOMEM)
		return err;
	fetched = te_fetch(TE_DROP_FDS, result);
	return fetched == -ENOMSG ? err : fetched;
}

int try_commit(te_event *event, te_value *result)
{
	uint64_t began;
	int err;

	if (!patience.verbose)
		return fetch_if_held(sync_patiently(event, result), result);
	began = te_now();
	err = fetch_if_held(te_poll(te_ref(event), result), result);
	if (err >= 0 || err == -ENOTRECOVERABLE || err == -EDEADLK) {
		te_unref(event);
		return err;
	}
	tell_of_wait();
	err = fetch_if_held(sync_patiently(event, result), result);
	tell_of_end(began, err);
	return err;
}

void commit(te_event *event, te_value *result)
{
	int err = try_commit(event, result);

	if (err == -ETIMEDOUT)
		exit(patience.status);
	if (err)
		die_te(err);
}

int sync_with_peer(int channel, te_event *event, te_value *result)
{
	return te_sync(te_choose(event, te_seq(te_hangup(channel),
					       te_fail(te_nothing()))),
		       result);
}
