// SPDX-License-Identifier: MIT
/* Filtering the probes' events, and joining the members of each commit. */
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <search.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "io/kernel.h"
#include "inspect/trace.h"
#include "commands.h"

/* A sync, from the first event seen of it. */
struct traced {
	/* The key of its tree, so it comes first. */
	uint64_t serial;
	/* It passes the filters. */
	bool shown;
	/* Its start, if that was seen, and its offers, until it is shown. */
	struct probe_event *backlog;
	size_t backlog_len;
	/* Empty if it began before the trace did. */
	char comm[PROBE_COMM_SIZE];
};

/* A commit whose members are still coming, as other CPUs' events may cut in. */
struct transaction {
	/* The key of its tree, so it comes first. */
	uint64_t id;
	bool shown;
	size_t count;
	struct probe_event members[];
};

static const struct trace_format *format = &trace_text;
static struct histogram latencies;
static pid_t *pids;
static size_t nr_pids;
static void *syncs, *transactions;

static int by_key(const void *a, const void *b)
{
	const uint64_t *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

/* The item with @key; a zeroed one of @size is added if there is none. */
static void *find_or_add(void **tree, uint64_t key, size_t size)
{
	void **found = tfind(&key, tree, by_key);
	uint64_t *item;

	if (found)
		return *found;
	item = must(calloc(1, size));
	*item = key;
	return *(void **)must(tsearch(item, tree, by_key));
}

static void free_sync(void *sync)
{
	free(((struct traced *)sync)->backlog);
	free(sync);
}

static bool pid_passes(const struct probe_event *event)
{
	for (size_t i = 0; i < nr_pids; i++)
		if ((uint64_t)pids[i] == event->pid)
			return true;
	return !nr_pids;
}

static void show_commit(const struct transaction *transaction)
{
	for (size_t i = 0; i < transaction->count; i++)
		histogram_add(&latencies,
			      transaction->members[i].commit.latency_ns);
	format->commit(transaction->members, transaction->count);
}

static void add_member(const struct probe_event *event,
		       const struct traced *sync)
{
	size_t members = event->commit.members;
	struct transaction *transaction =
		find_or_add(&transactions, event->commit.transaction,
			    sizeof(*transaction) + members * sizeof(*event));
	struct probe_event *member =
		&transaction->members[transaction->count++];

	*member = *event;
	memcpy(member->comm, sync->comm, sizeof(member->comm));
	transaction->shown |= sync->shown;
	if (event->commit.index + 1 < members)
		return;
	/* If a member was lost, the rest would pass for a smaller transaction. */
	if (transaction->shown && transaction->count == members)
		show_commit(transaction);
	tdelete(transaction, &transactions, by_key);
	free(transaction);
}

static void hold_back(struct traced *sync, const struct probe_event *event)
{
	sync->backlog = must(reallocarray(sync->backlog, sync->backlog_len + 1,
					  sizeof(*event)));
	sync->backlog[sync->backlog_len++] = *event;
}

static void handle_event(const struct probe_event *raw)
{
	struct traced *sync = find_or_add(&syncs, raw->serial, sizeof(*sync));
	struct probe_event event = *raw;

	if (event.type == PROBE_SYNC)
		memcpy(sync->comm, event.comm, sizeof(sync->comm));
	else
		memcpy(event.comm, sync->comm, sizeof(event.comm));

	if (!sync->shown && pid_passes(&event) && path_passes(&event)) {
		sync->shown = true;
		for (size_t i = 0; i < sync->backlog_len; i++)
			format->event(&sync->backlog[i]);
	}
	if (event.type == PROBE_COMMIT)
		add_member(&event, sync);
	else if (sync->shown)
		format->event(&event);
	else if (pid_passes(&event) && event.type <= PROBE_OFFER)
		hold_back(sync, &event);

	if (event.type == PROBE_COMMIT || event.type == PROBE_ABORT) {
		tdelete(sync, &syncs, by_key);
		free_sync(sync);
	}
}

static int catch_signals(void)
{
	sigset_t signals;
	int fd;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	fd = signalfd(-1, &signals, SFD_CLOEXEC);
	if (fd < 0)
		die_errno("prepare for Ctrl-C");
	return fd;
}

static void follow(void)
{
	struct pollfd fds[] = {
		{ .fd = catch_signals(), .events = POLLIN },
		{ .fd = probes_attach(handle_event), .events = POLLIN },
	};
	uint64_t lost;

	complain("tracing; press Ctrl-C to stop");
	if (format->header)
		format->header();
	while (!fds[0].revents) {
		flush_output();
		if (poll(fds, ARRAY_SIZE(fds), -1) < 0 && errno != EINTR)
			die_errno("wait for events");
		allow_lookup();
		probes_read();
	}
	lost = probes_detach();
	format->summary(&latencies, lost);
	close(fds[0].fd);
}

static int run_trace(int argc, char **argv)
{
	int key;

	pids = new_array(argc, sizeof(*pids));
	while ((key = next_option(argc, argv))) {
		if (key == 'p')
			pids[nr_pids++] = integer_arg("-p", optarg, 1, INT_MAX);
		else
			format = &trace_json;
	}
	for (int i = optind; i < argc; i++)
		choose_path(argv[i]);
	/* Without a module, say so rather than that a tracepoint is missing. */
	if (limits()->features & TE_FEATURE_BROKER)
		die(EX_UNAVAILABLE,
		    "trace needs the module, as a broker has no tracepoints; try 'tectl ls' and 'tectl why'");

	follow();
	tdestroy(syncs, free_sync);
	tdestroy(transactions, free);
	free(pids);
	forget_paths();
	return 0;
}

const struct command cmd_trace = {
	.name = "trace",
	.summary = "show syncs, upcalls and commits as they happen",
	.usage = "[--json] [-p PID]... [PATH...]",
	.about =
		"Show syncs, their offers, upcalls, commits, aborts and throttling until INT or\n"
		"TERM, then a histogram of the time to commit and a count of lost events. With\n"
		"PATHs, show only the syncs that use one of them. A commit is shown with all\n"
		"its members if any of them is. It needs root, and shows no message.\n",
	.examples =
		"  tectl trace /run/jobs\n"
		"  tectl trace --json -p 412 | jq -c 'select(.event == \"commit\")'\n",
	.options =
		(const struct opt[]){
			{ 'p', "pid", "PID",
			  "only this process's syncs; may be repeated" },
			{ OPT_LONG, "json", NULL,
			  "print JSON, an event a line" },
			{ 0 },
		},
	.run = run_trace,
};
