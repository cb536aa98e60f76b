// SPDX-License-Identifier: MIT
/* What waiters cost while nothing happens to them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench.h"

/* Few enough for the usual limit of 1,024 descriptors. */
#define NR_CHANNELS 500

/* Syncs of this process that wait to receive, spread over many channels. */
struct waiters {
	te_queue *queue;
	int channels[NR_CHANNELS];
};

static void waiters_init(struct waiters *waiters)
{
	TRY(te_queue_new(&waiters->queue));
	for (int i = 0; i < NR_CHANNELS; i++)
		waiters->channels[i] = TRY(te_channel());
}

/* Afterwards all of them wait, with their searches finished. */
static void waiters_add(struct waiters *waiters, int nr)
{
	struct te_completion completion;

	for (int i = 0; i < nr; i++)
		TRY(te_queue_start(waiters->queue,
				   te_recv(waiters->channels[i % NR_CHANNELS]),
				   TE_NO_DEADLINE, NULL));
	CHECK(!TRY(te_queue_next(waiters->queue, &completion)));
}

/* Round trips of pingpong while another process holds @arg waiting syncs. */
double parked(int arg, double seconds)
{
	if (team_member(ANY_CPU)) {
		struct waiters waiters;

		waiters_init(&waiters);
		waiters_add(&waiters, arg);
		team_ready();
		for (;;)
			pause();
	}
	team_await(1);
	return pingpong(LINK_TE, seconds);
}

static double charged_bytes(void)
{
	const struct te_record_user *user;
	te_snapshot *snapshot;
	double bytes = 0;

	TRY(te_snapshot_new(&snapshot));
	for (size_t i = 0; (user = te_snapshot_user(snapshot, i)); i++)
		if (user->uid == getuid())
			bytes = user->bytes;
	te_snapshot_free(snapshot);
	return bytes;
}

static double slab_bytes(void)
{
	FILE *file = fopen("/proc/meminfo", "re");
	double bytes = 0;
	char line[128];

	if (!file)
		die_errno("/proc/meminfo", errno);
	while (fgets(line, sizeof(line), file))
		if (!strncmp(line, "Slab:", 5))
			bytes = 1024 * strtod(line + 5, NULL);
	fclose(file);
	return bytes;
}

/*
 * Kernel memory for each waiter, event included, by two accounts: what te
 * charges to the user's quota, and how much the whole kernel's slab grows. The
 * second also counts other processes, and misses what fits in slabs at hand.
 */
void memory(double seconds __attribute__((unused)))
{
	static const int totals[] = { 1000, 10000 };
	struct waiters waiters;
	double charged, slab;

	waiters_init(&waiters);
	charged = charged_bytes();
	slab = slab_bytes();
	for (int i = 0; i < 2; i++) {
		double grown;

		waiters_add(&waiters, totals[i] - (i ? totals[i - 1] : 0));
		grown = slab_bytes() - slab;
		report("%-14s bytes for each of %d waiters: %.0f charged, %.0f of slab\n",
		       "memory", totals[i],
		       (charged_bytes() - charged) / totals[i],
		       grown / totals[i]);
	}
	te_queue_free(waiters.queue);
	for (int i = 0; i < NR_CHANNELS; i++)
		close(waiters.channels[i]);
}
