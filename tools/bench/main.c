// SPDX-License-Identifier: MIT
/*
 * Each row is te beside a baseline. A round is one sample of each, in fresh
 * processes, and gives two ratios of te's time over the baseline's: of wall time
 * and of CPU time. The two take turns to go first. A row shows the medians of its
 * rounds, and the quartiles of the wall ratio.
 */
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include <te.h>

#include "bench.h"

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

#define DEFAULT_SECONDS 7
#define SAMPLES_IN_A_ROW 30
#define DEFAULT_ROUNDS 3
#define MAX_ROUNDS 64
/* The CPU ratio may be this many times the Must. */
#define CPU_ALLOWANCE 1.25

struct side {
	workload *run;
	int arg;
};

/* A row with no bar is for information. It gets half the time. */
static const struct row {
	const char *name;
	const char *baseline_name;
	struct side te, baseline;
	int cpus;
	double must, goal;
} rows[] = {
	/* clang-format off */
	{ "pingpong", "pipe",
	  { pingpong, LINK_TE }, { pingpong, LINK_PIPE }, 2, 1.3, 1.0 },
	{ "pingpong_1cpu", "pipe",
	  { pingpong_1cpu, LINK_TE }, { pingpong_1cpu, LINK_PIPE }, 1, 1.8, 1.5 },
	{ "exchange", "pipe",
	  { exchange, 0 }, { pingpong, LINK_PIPE }, 2, 0.8, 0.6 },
	{ "call", "Unix seqpacket",
	  { call, 0 }, { pingpong, LINK_SEQPACKET }, 2, 1.0, 0.6 },
	{ "bulk", "Unix stream",
	  { bulk, LINK_TE }, { bulk, LINK_STREAM }, 2, 1.0, 0.6 },
	{ "lock", "flock",
	  { one_lock, LOCK_TE }, { one_lock, LOCK_FLOCK }, 1, 1.5, 1.0 },
	{ "request", "Unix seqpacket",
	  { request, 0 }, { pingpong, LINK_SEQPACKET }, 2, 1.0, 0.5 },
	{ "pingpong_busy", "pipe",
	  { pingpong_busy, LINK_TE }, { pingpong_busy, LINK_PIPE }, 2, 1.2, 0.9 },
	{ "stream", "pipe",
	  { one_way, LINK_TE_POST }, { one_way, LINK_PIPE }, 2, 1.5, 0.8 },
	{ "stream_1cpu", "pipe",
	  { one_way_1cpu, LINK_TE_POST }, { one_way_1cpu, LINK_PIPE }, 1, 2.0, 1.0 },
	{ "workers", "pipe",
	  { workers, true }, { workers, false }, 1, 1.5, 0.8 },
	{ "wide", "epoll",
	  { choice, 255 }, { choice_epoll, 255 }, 2, 1.5, 0.8 },
	{ "two_locks", "System V semop",
	  { two_locks, LOCK_TE }, { two_locks, LOCK_SEMOP }, 1, 2.0, 1.0 },
	{ "philosophers", "System V semop",
	  { philosophers, LOCK_TE }, { philosophers, LOCK_SEMOP }, 1, 2.0, 1.0 },
	{ "lock_in_order", "System V semop",
	  { contended, LOCK_TE }, { contended, LOCK_SEMOP }, 1, 1.3, 1.0 },
	{ "job_and_slot", "pipe, semop",
	  { job_and_slot, true }, { job_and_slot, false }, 1, 2.0, 1.0 },
	{ "barrier", "pthread barrier",
	  { meet, 64 }, { pthread_barrier, 64 }, 1, 1.3, 0.9 },
	{ "barrier_scale", "64 parties",
	  { meet, 1024 }, { meet, 64 }, 1, 2.0, 1.2 },
	{ "swap_scale", "8 parties",
	  { swap, 32 }, { swap, 8 }, 1, 20, 12 },
	{ "server_scale", "2 clients",
	  { server, 64 }, { server, 2 }, 1, 2.0, 1.2 },
	{ "doomed", "none doomed",
	  { doomed, 64 }, { doomed, 0 }, 1, 4.0, 1.5 },
	{ "santa", "8 senders",
	  { santa, 99 }, { santa, 8 }, 1, 50, 12 },
	{ "call_tree", "1,022 calls",
	  { call_tree, 2046 }, { call_tree, 1022 }, 1, 2.5, 2.0 },
	{ "ordered_swap", "50 parties",
	  { ordered_swap, 100 }, { ordered_swap, 50 }, 1, 6.0, 4.0 },
	{ "rising", "50 senders",
	  { rising, 200 }, { rising, 50 }, 1, 8.0, 4.0 },
	{ "lock_server", "4 clients",
	  { lock_server, 32 }, { lock_server, 4 }, 1, 2.0, 1.2 },
	{ "parked", "none parked",
	  { parked, 10000 }, { parked, 0 }, 2, 1.15, 1.02 },
	{ "parallel", "one pair",
	  { pairs, 2 }, { pairs, 1 }, 2, 0.65, 0.52 },
	{ "uring", "blocking syncs",
	  { rings, 64 }, { one_way, LINK_TE }, 2, 0.7, 0.3 },
	{ "guard", "continuation",
	  { guarded, GUARD_BPF }, { guarded, GUARD_CONTINUATION }, 1, 0.6, 0.3 },
	{ "py_pingpong", "mp.Pipe",
	  { python_pingpong, true }, { python_pingpong, false }, 2, 1.0, 1.0 },
	{ "py_stream", "mp.Queue",
	  { python_stream, true }, { python_stream, false }, 2, 1.0, 1.0 },
	{ "py_lock", "filelock",
	  { python_lock, true }, { python_lock, false }, 2, 1.0, 1.0 },

	{ "pingpong_mq", "POSIX queue",
	  { pingpong, LINK_TE }, { pingpong, LINK_MQUEUE }, 2, 0, 0 },
	{ "pingpong_zmq", "ZeroMQ ipc",
	  { pingpong, LINK_TE }, { pingpong, LINK_ZEROMQ }, 2, 0, 0 },
	{ "call_mq", "POSIX queue",
	  { call, 0 }, { pingpong, LINK_MQUEUE }, 2, 0, 0 },
	{ "call_zmq", "ZeroMQ ipc",
	  { call, 0 }, { pingpong, LINK_ZEROMQ }, 2, 0, 0 },
	{ "bulk_zmq", "ZeroMQ ipc",
	  { bulk, LINK_TE }, { bulk, LINK_ZEROMQ }, 2, 0, 0 },
	{ "lock_command", "flock -F",
	  { lock_command, true }, { lock_command, false }, 1, 0, 0 },
	{ "request_binder", "binder",
	  { request, 0 }, { binder_call, 0 }, 2, 0, 0 },
	{ "request_futex", "futex pair",
	  { request, 0 }, { pingpong, LINK_FUTEX }, 2, 0, 0 },
	{ "pingpong_iox", "iceoryx WaitSet",
	  { pingpong, LINK_TE }, { pingpong_iceoryx, false }, 2, 0, 0 },
	{ "pingpong_poll", "iceoryx, polled",
	  { pingpong, LINK_TE }, { pingpong_iceoryx, true }, 2, 0, 0 },
	{ "pingpong_spin", "spinning memory",
	  { pingpong, LINK_TE }, { pingpong, LINK_SPIN }, 2, 0, 0 },
	{ "lock_mutex", "robust mutex",
	  { one_lock, LOCK_TE }, { one_lock, LOCK_MUTEX }, 1, 0, 0 },
	{ "lock_contended", "flock",
	  { contended, LOCK_TE }, { contended, LOCK_FLOCK }, 1, 0, 0 },
	{ "choice_go", "Go select",
	  { choice, 2 }, { choice_go, 2 }, 2, 0, 0 },
	{ "wide_go", "Go select",
	  { choice, 255 }, { choice_go, 255 }, 2, 0, 0 },
	/* clang-format on */
};

static const struct {
	const char *name;
	figure *run;
	int cpus;
} figures[] = {
	{ "latency", latency, 2 },
	{ "served", served, 1 },
	{ "memory", memory, 1 },
};

static const char usage[] =
	"Usage: te-bench [-t SECONDS] [-r COUNT] [--json] [NAME...]\n"
	"\n"
	"Measure te beside its baselines: every row and figure, or those named.\n"
	"A ratio is te's time over the baseline's, so lower is better. Each\n"
	"row has one of wall time, and one of the CPU time of all its processes.\n"
	"\n"
	"  -t, --time SECONDS  time for each row (default: 7)\n"
	"  -r, --rounds COUNT  the fewest rounds, however long they take (default: 3)\n"
	"      --json          print {\"row\": wall ratio} for the rows with a bar,\n"
	"                      and send the table to standard error\n"
	"  -l, --list          list the names\n"
	"  -h, --help          show this help\n";

static char **names;
static int nr_names;
static int64_t min_rounds = DEFAULT_ROUNDS;
static FILE *table;
static char skipped[128];

static int compare_doubles(const void *a, const void *b)
{
	double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

double quantile(double *values, size_t nr, double q)
{
	double at = q * (nr - 1);
	size_t below = (size_t)at, above = below + (below + 1 < nr);

	qsort(values, nr, sizeof(*values), compare_doubles);
	return values[below] + (values[above] - values[below]) * (at - below);
}

void report(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vfprintf(table, format, args);
	va_end(args);
	fflush(table);
}

double skip(const char *what, int error)
{
	snprintf(skipped, sizeof(skipped), "%s: %s", what, strerror(error));
	return 1;
}

/* Microseconds for an operation in each round: on the clock, and of all CPUs. */
struct samples {
	double wall[MAX_ROUNDS], cpu[MAX_ROUNDS];
};

static void sample(struct samples *samples, int round, const struct side *side,
		   double seconds)
{
	if (*skipped)
		return;
	samples->wall[round] = 1e6 / side->run(side->arg, seconds);
	samples->cpu[round] = samples->wall[round] * team_load();
}

/* The broker has bars of its own, and only for these. */
static struct row on_broker(struct row row)
{
	bool round_trip = row.baseline.run != pingpong ?
				  row.baseline.run == pingpong_1cpu :
				  row.te.run == pingpong &&
					  row.baseline.arg == LINK_PIPE;

	row.must = round_trip ? 4 : row.te.run == lock_command ? 1.5 : 0;
	row.goal = round_trip ? 1.5 : 1;
	return row;
}

static const char *verdict(const struct row *row, double wall, double cpu)
{
	if (cpu > CPU_ALLOWANCE * row->must)
		return wall > row->must ? "MISSED wall, cpu" : "MISSED cpu";
	if (wall > row->must)
		return "MISSED wall";
	return wall > row->goal ? "must" : "goal";
}

static double measure(const struct row *row, double seconds)
{
	uint64_t end = te_now() + (uint64_t)(seconds * (row->must ? 1e9 : 5e8));
	double slice = seconds / SAMPLES_IN_A_ROW, wall, cpu;
	struct samples te, baseline, ratios;
	int n;

	for (n = 0; n < min_rounds || (n < MAX_ROUNDS && te_now() < end); n++) {
		if (n % 2)
			sample(&te, n, &row->te, slice);
		sample(&baseline, n, &row->baseline, slice);
		if (n % 2 == 0)
			sample(&te, n, &row->te, slice);
		if (*skipped) {
			report("%-14s skipped: %s\n", row->name, skipped);
			*skipped = 0;
			return 0;
		}
		ratios.wall[n] = te.wall[n] / baseline.wall[n];
		ratios.cpu[n] = te.cpu[n] / baseline.cpu[n];
	}
	wall = quantile(ratios.wall, n, 0.5);
	cpu = quantile(ratios.cpu, n, 0.5);
	report("%-14s %6.2f %6.2f-%-6.2f %3d %9.2f %9.2f ", row->name, wall,
	       quantile(ratios.wall, n, 0.25), quantile(ratios.wall, n, 0.75),
	       n, quantile(te.wall, n, 0.5), quantile(baseline.wall, n, 0.5));
	report("%6.2f %9.2f %9.2f  %-15s", cpu, quantile(te.cpu, n, 0.5),
	       quantile(baseline.cpu, n, 0.5), row->baseline_name);
	if (row->must)
		report(" %5.2f %5.2f  %s", row->must, row->goal,
		       verdict(row, wall, cpu));
	report("\n");
	return wall;
}

static const char *name_at(size_t i)
{
	if (i < ARRAY_SIZE(rows))
		return rows[i].name;
	i -= ARRAY_SIZE(rows);
	return i < ARRAY_SIZE(figures) ? figures[i].name : NULL;
}

static bool known(const char *name)
{
	for (size_t i = 0; name_at(i); i++)
		if (!strcmp(name, name_at(i)))
			return true;
	return false;
}

static bool wanted(const char *name, int cpus)
{
	bool found = !nr_names;

	for (int i = 0; i < nr_names; i++)
		found |= !strcmp(name, names[i]);
	if (found && cpus > team_cpus()) {
		report("%-14s skipped: needs %d CPUs\n", name, cpus);
		return false;
	}
	return found;
}

static void print_json(const double *ratios)
{
	const char *separator = "";

	printf("{");
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		if (!rows[i].must || !ratios[i])
			continue;
		printf("%s\n  \"%s\": %.4g", separator, rows[i].name,
		       ratios[i]);
		separator = ",";
	}
	printf("\n}\n");
}

static void run(double seconds, bool json)
{
	double ratios[ARRAY_SIZE(rows)] = { 0 };
	struct utsname system;

	table = json ? stderr : stdout;
	SYS(uname(&system));
	report("Linux %s, %d CPUs\n\n", system.release, team_cpus());
	report("%-14s %6s  %-12s %3s %9s %9s %6s %9s %9s  %-15s %5s %5s\n",
	       "row", "wall", "quartiles", "n", "te us", "base us", "cpu",
	       "te us", "base us", "baseline", "must", "goal");
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct row row = te_require(1, TE_FEATURE_BROKER) ?
					 rows[i] :
					 on_broker(rows[i]);

		if (wanted(row.name, row.cpus))
			ratios[i] = measure(&row, seconds);
	}
	report("\n");
	for (size_t i = 0; i < ARRAY_SIZE(figures); i++)
		if (wanted(figures[i].name, figures[i].cpus))
			figures[i].run(seconds / 4);
	if (json)
		print_json(ratios);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "time", required_argument, NULL, 't' },
		{ "rounds", required_argument, NULL, 'r' },
		{ "json", no_argument, NULL, 'j' },
		{ "list", no_argument, NULL, 'l' },
		{ "help", no_argument, NULL, 'h' },
		{ 0 },
	};
	double seconds = DEFAULT_SECONDS;
	bool json = false;
	int option;
	char *end;

	while ((option = getopt_long(argc, argv, "t:r:lh", options, NULL)) >
	       0) {
		switch (option) {
		case 't':
			seconds = strtod(optarg, &end);
			if (*end || !(seconds > 0 && seconds <= 3600))
				die("--time takes seconds, above 0 and up to 3600");
			break;
		case 'r':
			if (te_to_int(te_str(optarg), &min_rounds) ||
			    min_rounds < 1 || min_rounds > MAX_ROUNDS)
				die("--rounds takes a number from 1 to %d",
				    MAX_ROUNDS);
			break;
		case 'j':
			json = true;
			break;
		case 'l':
			for (size_t i = 0; name_at(i); i++)
				puts(name_at(i));
			return 0;
		case 'h':
			fputs(usage, stdout);
			return 0;
		default:
			die("try --help");
		}
	}
	names = argv + optind;
	nr_names = argc - optind;
	for (int i = 0; i < nr_names; i++)
		if (!known(names[i]))
			die("no row or figure '%s'; --list names them",
			    names[i]);

	TRY(te_require(TE_API_VERSION, 0));
	team_init();
	run(seconds, json);
	SYS(fflush(stdout));
	return 0;
}
