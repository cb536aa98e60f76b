// SPDX-License-Identifier: MIT
/* hold and release, whose leases are the calling shell's; and resize. */
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "io/holders.h"
#include "io/kernel.h"
#include "io/lease.h"
#include "io/program.h"
#include "commands.h"

enum {
	OPT_PID = OPT_LONG
};

static struct {
	pid_t pid;
	int pidfd;
} holder;

static __noreturn void die_holder(int err)
{
	if (err == -ESRCH)
		die(EX_NOINPUT, "process %d does not run; check the pid",
		    holder.pid);
	if (err == -EPERM)
		die(EX_NOINPUT,
		    "process %d is another user's; run the command as that user",
		    holder.pid);
	die_te(err);
}

/* An orphan gets a new parent, which must not be left with its locks. */
static void open_holder(void)
{
	bool parent = !holder.pid;

	if (parent)
		holder.pid = getppid();
	if (!holder.pid)
		die_usage(
			"the calling process is outside this pid namespace; name another with --pid");
	holder.pidfd = syscall(SYS_pidfd_open, holder.pid, 0);
	if (holder.pidfd < 0 && (errno == EINVAL || errno == ENOENT))
		die_usage(
			"%d is a thread, not a process; give the pid of its process",
			holder.pid);
	if (holder.pidfd < 0)
		die_holder(-errno);
	if (parent && holder.pid != getppid())
		die_holder(-ESRCH);
}

/* Takes over the open @pool. */
static int for_holder(int pool)
{
	int proxy = te_pool_for_process(pool, holder.pidfd, 0);

	if (proxy < 0)
		die_holder(proxy);
	close(pool);
	return proxy;
}

/* A give is refused at once if there is nothing to give, and this one can never commit. */
static bool has_lease(int pool)
{
	int err = te_poll(te_seq(te_give(pool, TE_ANY_SLOT), te_never()), NULL);

	if (err != -EAGAIN && err != -ENOLCK)
		die_holder(err);
	return err == -EAGAIN;
}

struct taking {
	const char *path;
	int pool;
	uint32_t slot;
	uint32_t ending;
};

static void note_slot(te_value slots, const void *env)
{
	struct taking *taking = *(struct taking *const *)env;

	taking->ending = slots.aux;
	if (slots.len)
		taking->slot = *(const uint32_t *)slots.data;
}

static te_event *take_or_convert(struct taking *taking, bool shared, bool slot)
{
	int pool = taking->pool;

	if (!slot && has_lease(pool)) {
		note_conversion(holder.pid);
		return shared ? te_downgrade(pool) : te_upgrade(pool);
	}
	return te_on_commit(shared ? te_take_shared(pool) : te_take(pool, 1),
			    note_slot, TE_ENV(taking));
}

static void commit_for_holder(te_event *event)
{
	int err = try_commit(te_choose(event,
				       te_seq(te_ready(holder.pidfd, POLLIN),
					      te_fail(te_nothing()))),
			     NULL);

	if (err == -ETIMEDOUT)
		exit(patience.status);
	if (err)
		die_holder(err == TE_FAILED ? -ESRCH : err);
}

/* A slot is of no use to a shell that does not learn its number. */
static void print_slots(const struct taking *takings, int count)
{
	int error;

	signal(SIGPIPE, SIG_IGN);
	for (int i = 0; i < count; i++)
		printf("%u\n", takings[i].slot);
	if (!fflush(stdout))
		return;
	error = errno;
	for (int i = 0; i < count; i++)
		te_sync(te_give(takings[i].pool, takings[i].slot), NULL);
	die_output(error);
}

static int run_hold(int argc, char **argv)
{
	struct taking *takings = new_array(argc, sizeof(*takings));
	te_event **steps = new_array(argc, sizeof(*steps));
	bool shared = false, reentrant = false;
	int count = 0, size = 0;
	char **paths;

	for (int key; (key = next_option(argc, argv));) {
		if (key == 'j')
			size = integer_arg("-j", optarg, 1, INT_MAX);
		else if (key == OPT_PID)
			holder.pid = integer_arg("--pid", optarg, 1, INT_MAX);
		else if (key == OPT_REENTRANT)
			reentrant = true;
		else
			shared = key == 's';
	}
	expect_args(argc, argv, 1, INT_MAX, "a path");
	if (reentrant && size)
		die_usage("--reentrant is for locks, and not for -j");
	open_holder();

	paths = argv + optind;
	for (int i = 0; paths[i]; i++) {
		int pool = for_holder(
			open_pool(paths[i], size ?: 1, size ? TE_COUNTED : 0));

		if (is_repeated(paths, i) ||
		    (reentrant && is_held_above(paths[i], holder.pid, shared)))
			continue;
		takings[count] =
			(struct taking){ .path = paths[i], .pool = pool };
		steps[count] = take_or_convert(&takings[count], shared,
					       size && !shared);
		count++;
	}
	if (count)
		commit_for_holder(te_seq_all(steps, count));
	for (int i = 0; i < count && patience.verbose; i++)
		if (takings[i].ending == TE_ENDED_KILLED)
			complain("the last holder of '%s' was killed",
				 takings[i].path);
	if (size && !shared)
		print_slots(takings, count);
	free(steps);
	free(takings);
	return 0;
}

static const struct opt hold_options[] = {
	{ 's', "shared", NULL, "share the locks with others who say -s" },
	{ 'x', "exclusive", NULL, "hold them alone (the default)" },
	{ 'e', NULL, NULL, NULL },
	{ 'j', "jobs", "N", "take one of N slots, and print its number" },
	{ OPT_PID, "pid", "PID", "take them for this process of yours" },
	REENTRANT_OPTION,
	{ 0 },
};

const struct command cmd_hold = {
	.name = "hold",
	.summary = "take locks or slots for the calling shell",
	.usage = "[OPTION...] PATH...",
	.about =
		"Take all the locks or none for the process that runs this, and return. It holds\n"
		"them until it runs 'tectl release' or ends. A lock that it holds in the other\n"
		"mode is converted, with no moment at which it is free.\n",
	.examples = "  tectl hold db.lock; ./update; tectl release db.lock\n"
		    "  gpu=$(tectl hold --pid $$ -j 4 gpus)\n",
	.options = hold_options,
	.waits = true,
	.run = run_hold,
};

/*
 * A pool in use is reached through any file at its path. So if its own has been deleted, one
 * is put there for the moment. Returns whether to remove that again.
 */
static bool lend_file(const char *path, const char *purpose)
{
	int made;

	/* Without an engine, say so, and create no file. */
	limits();
	made = te_create(path, 0644);
	if (made < 0)
		die_open(path, purpose, TE_RECV, made);
	return made;
}

static int open_held(const char *path)
{
	bool lent = lend_file(path, "release it");
	int pool = te_pool_open(path, 0, TE_EXISTING, NULL);

	if (lent)
		unlink(path);
	if (pool < 0)
		die_open(path, "release it", TE_RECV, pool);
	return for_holder(pool);
}

static int run_release(int argc, char **argv)
{
	te_event **gives = new_array(argc, sizeof(*gives));
	bool reentrant = false;
	int count = 0, err;
	char **paths;

	for (int key; (key = next_option(argc, argv));) {
		if (key == OPT_PID)
			holder.pid = integer_arg("--pid", optarg, 1, INT_MAX);
		else
			reentrant = true;
	}
	expect_args(argc, argv, 1, INT_MAX, "a path");
	open_holder();

	paths = argv + optind;
	for (int i = 0; paths[i]; i++) {
		int pool = open_held(paths[i]);

		if (is_repeated(paths, i))
			continue;
		if (has_lease(pool))
			gives[count++] = te_give(pool, TE_ANY_SLOT);
		else if (!reentrant ||
			 !is_held_above(paths[i], holder.pid, true))
			die(EX_USAGE,
			    "process %d does not hold '%s'; release it in the shell that ran 'tectl hold', or name that with --pid",
			    holder.pid, paths[i]);
	}
	err = count ? te_poll(te_seq_all(gives, count), NULL) : 0;
	if (err == -EAGAIN || err == -ENOLCK)
		die(EX_USAGE,
		    "process %d does not hold all of these; see what it holds with 'tectl ls'",
		    holder.pid);
	if (err)
		die_holder(err);
	free(gives);
	return 0;
}

static const struct opt release_options[] = {
	{ OPT_PID, "pid", "PID", "give back those of this process of yours" },
	{ OPT_REENTRANT, "reentrant", NULL,
	  "pass over a lock that an ancestor holds" },
	{ 0 },
};

const struct command cmd_release = {
	.name = "release",
	.summary = "give back what hold has taken",
	.usage = "[OPTION...] PATH...",
	.about =
		"Give back the locks, or the latest slot of each pool, that the process that runs\n"
		"this holds. If it does not hold them all, nothing is given back.\n",
	.examples = "  tectl release db.lock\n",
	.options = release_options,
	.run = run_release,
};

static int run_resize(int argc, char **argv)
{
	const char *path;
	bool lent;
	long size;
	int err;

	next_option(argc, argv);
	expect_args(argc, argv, 2, 2, "a path and a number of slots");
	path = argv[optind];
	size = integer_arg("the number of slots", argv[optind + 1], 1, INT_MAX);
	if (size > limits()->max_slots)
		die(EX_DATAERR,
		    "%ld slots are over the limit of %u in a pool; give '%s' fewer",
		    size, limits()->max_slots, path);

	lent = lend_file(path, "resize it");
	err = te_pool_resize(path, size);
	if (lent)
		unlink(path);
	if (err == -ESRCH)
		die(EX_NOINPUT,
		    "'%s' is not in use, so it has no size to change; start its first job with -j %ld",
		    path, size);
	if (err)
		die_open(path, "resize it", TE_SEND, err);
	return 0;
}

const struct command cmd_resize = {
	.name = "resize",
	.summary = "change the number of slots of a pool in use",
	.usage = "PATH N",
	.about =
		"Give the pool N slots, for as long as it stays in use. Waiters get new slots at\n"
		"once, and no job is stopped when there are fewer. -j then accepts both N and\n"
		"the size that the pool was made with. This needs permission to write PATH.\n",
	.examples = "  tectl resize builds 6\n",
	.run = run_resize,
};
