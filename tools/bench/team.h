/* SPDX-License-Identifier: MIT */
/*
 * A team is the processes of one sample. Its members loop for ever, and some
 * of them count what they complete. The parent times them, then kills them.
 *
 * A counter reads the clock only twice: after its first operation once the
 * sample has begun, and after its first once the sample is over. So a rate
 * covers whole operations, however slow, and the clock costs a fast one nothing.
 *
 * Meanwhile the parent reads the CPU clock of every member, and of the broker.
 */
#ifndef BENCH_TEAM_H
#define BENCH_TEAM_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <te.h>

#define ANY_CPU (-1)

/* Operations a second: of all counters, of the slowest and of the fastest. */
struct rates {
	double total;
	double least;
	double most;
};

void team_init(void);
int team_cpus(void);

/*
 * Fork a member, and return true in it. @cpu counts those that we may use. A
 * counter calls team_count() after each operation.
 */
bool team_member(int cpu);
bool team_counter(int cpu);
void team_count(void);
bool team_measuring(void);
bool team_has_measured(void);

/* Members say when they are set up, and the parent waits for @nr. */
void team_ready(void);
void team_await(int nr);

/* Warm up, measure for @seconds, and end the team. */
struct rates team_measure(double seconds);
void team_end(void);

/*
 * How many CPUs the last team kept busy while it was measured. That covers its
 * members, the children that its counters have waited for, and the broker.
 */
double team_load(void);
/* For a workload whose peer forms and measures a team of its own. */
void team_set_load(double cpus);

/* Zeroed memory that later members share with the parent. */
void *shared_memory(size_t size);

/* End the whole run with a message, from the parent or from a member. */
__attribute__((format(printf, 1, 2), noreturn)) void die(const char *format,
							 ...);
__attribute__((noreturn)) void die_errno(const char *what, int error);

/* For a call that fails with -1 and errno. Gives its result. */
#define SYS(call)                                \
	({                                       \
		long sys_result = (call);        \
		if (sys_result < 0)              \
			die_errno(#call, errno); \
		sys_result;                      \
	})

/* For a call of libte. Gives its result. */
#define TRY(call)                                                         \
	({                                                                \
		long try_result = (call);                                 \
		if (try_result < 0)                                       \
			die("%s: %s", __func__, te_strerror(try_result)); \
		try_result;                                               \
	})

#define CHECK(condition)   \
	((condition) ?     \
		 (void)0 : \
		 die("%s: wrong result: expected %s", __func__, #condition))

#endif /* BENCH_TEAM_H */
