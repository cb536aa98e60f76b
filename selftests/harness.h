/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The harness for C tests. It supplies main(), which prints KTAP:
 *
 *	PROGRAM [-l] [TEST...]		list, or run some or all of the tests
 *
 * Each test runs in a process group of its own, under a time limit, with an
 * empty directory as its current one and $TMPDIR. Whatever it started is killed
 * when it ends. Checks work in helpers, threads and forked children alike: a
 * failed EXPECT lets the test go on, and a failed ASSERT ends all of it.
 *
 *	TEST(sum_is_four)
 *	{
 *		ASSERT_EQ(4, 2 + 2);
 *	}
 *
 *	FIXTURE(pair)
 *	{
 *		int fds[2];
 *	};
 *	FIXTURE_SETUP(pair) { ASSERT_OK(pipe(self->fds)); }
 *	FIXTURE_TEARDOWN(pair) { close(self->fds[0]); }
 *	TEST_F(pair, is_open) { ... self->fds[0] ... }
 */
#ifndef SELFTESTS_HARNESS_H
#define SELFTESTS_HARNESS_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/types.h>
#include <unistd.h>

/* Seconds. $TE_TIMEOUT_SCALE multiplies every limit, as th_scaled() does. */
#define TH_TIMEOUT 60

double th_scaled(int seconds);

#define TEST(name) TEST_TIMEOUT(name, TH_TIMEOUT)
#define TEST_TIMEOUT(name, seconds)                                   \
	static void th_test_##name(void);                             \
	TH_REGISTER(name, #name, th_test_##name, NULL, NULL, seconds) \
	static void th_test_##name(void)

/* The teardown runs even after a failed ASSERT or a timeout, if setup ended. */
#define FIXTURE(fixture)                                    \
	static struct fixture_##fixture *th_self_##fixture; \
	struct fixture_##fixture
#define FIXTURE_DATA(fixture) struct fixture_##fixture
#define FIXTURE_SETUP(fixture) TH_WITH_SELF(fixture, th_setup_##fixture)
#define FIXTURE_TEARDOWN(fixture) TH_WITH_SELF(fixture, th_teardown_##fixture)

#define TEST_F(fixture, name) TEST_F_TIMEOUT(fixture, name, TH_TIMEOUT)
#define TEST_F_TIMEOUT(fixture, name, seconds)                      \
	static void th_test_##fixture##_##name(void);               \
	TH_REGISTER(fixture##_##name, #fixture "." #name,           \
		    th_test_##fixture##_##name, th_setup_##fixture, \
		    th_teardown_##fixture, seconds)                 \
	TH_WITH_SELF(fixture, th_test_##fixture##_##name)

/* Integers and pointers. Each argument is evaluated once, the left one first. */
#define ASSERT_EQ(a, b) TH_COMPARE(true, a, ==, b, #a " == " #b)
#define ASSERT_NE(a, b) TH_COMPARE(true, a, !=, b, #a " != " #b)
#define ASSERT_LT(a, b) TH_COMPARE(true, a, <, b, #a " < " #b)
#define ASSERT_LE(a, b) TH_COMPARE(true, a, <=, b, #a " <= " #b)
#define ASSERT_GT(a, b) TH_COMPARE(true, a, >, b, #a " > " #b)
#define ASSERT_GE(a, b) TH_COMPARE(true, a, >=, b, #a " >= " #b)
#define EXPECT_EQ(a, b) TH_COMPARE(false, a, ==, b, #a " == " #b)
#define EXPECT_NE(a, b) TH_COMPARE(false, a, !=, b, #a " != " #b)
#define EXPECT_LT(a, b) TH_COMPARE(false, a, <, b, #a " < " #b)
#define EXPECT_LE(a, b) TH_COMPARE(false, a, <=, b, #a " <= " #b)
#define EXPECT_GT(a, b) TH_COMPARE(false, a, >, b, #a " > " #b)
#define EXPECT_GE(a, b) TH_COMPARE(false, a, >=, b, #a " >= " #b)

#define ASSERT_TRUE(x) TH_TRUE(true, x, #x)
#define EXPECT_TRUE(x) TH_TRUE(false, x, #x)
#define ASSERT_FALSE(x) TH_TRUE(true, !(x), "!(" #x ")")
#define EXPECT_FALSE(x) TH_TRUE(false, !(x), "!(" #x ")")

/* A call that reports through errno: it succeeds, or it fails with @error. */
#define ASSERT_OK(call) TH_ERRNO(true, 0, call, #call)
#define EXPECT_OK(call) TH_ERRNO(false, 0, call, #call)
#define ASSERT_ERRNO(error, call) TH_ERRNO(true, error, call, #call)
#define EXPECT_ERRNO(error, call) TH_ERRNO(false, error, call, #call)

#define ASSERT_STREQ(a, b) TH_CHECK(true, th_streq(TH_HERE, a, b))
#define EXPECT_STREQ(a, b) TH_CHECK(false, th_streq(TH_HERE, a, b))
#define ASSERT_CONTAINS(s, part) TH_CHECK(true, th_contains(TH_HERE, s, part))
#define EXPECT_CONTAINS(s, part) TH_CHECK(false, th_contains(TH_HERE, s, part))
#define ASSERT_MEMEQ(a, b, len) TH_CHECK(true, th_memeq(TH_HERE, a, b, len))
#define EXPECT_MEMEQ(a, b, len) TH_CHECK(false, th_memeq(TH_HERE, a, b, len))

/* These take printf's arguments. FAIL and SKIP end the test. */
#define TH_LOG(...) th_log(TH_HERE, __VA_ARGS__)
#define FAIL(...) (TH_LOG(__VA_ARGS__), th_abort())
#define SKIP(...) th_skip(__VA_ARGS__)

/* Whether the test has a broker of its own, whose pid is $TH_BROKER_PID, and not the module. */
bool th_on_broker(void);
#define NEED_MODULE(why) \
	(th_on_broker() ? SKIP("needs the module: %s", why) : (void)0)

/* Poll until @condition holds; if it never does, end the test. */
#define WAIT_UNTIL(condition)                                    \
	do {                                                     \
		struct th_poll th_poll = { 0 };                  \
		while (!(condition))                             \
			th_pause(TH_HERE, #condition, &th_poll); \
	} while (0)

/* Run statements in a child, which then exits with 0. Gives the child's pid. */
#define SPAWN(...)                        \
	({                                \
		pid_t th_pid = th_fork(); \
		if (!th_pid) {            \
			__VA_ARGS__;      \
			_exit(0);         \
		}                         \
		th_pid;                   \
	})

/* Wait for a child, which must have exited with 0. */
#define JOIN(pid) ASSERT_EQ(0, th_wait(pid))

/* fork() that cannot fail. */
pid_t th_fork(void);

/* Wait for a child. Gives its exit status, or 128 plus the signal. */
int th_wait(pid_t pid);

/* End a child, which must not have ended by itself. */
void kill_and_reap(pid_t pid);

/* Zeroed memory that children share. */
void *shared(size_t size);

/* The open descriptors, plus a constant: compare it with an earlier count. */
int count_fds(void);

/* The directory that holds bin/, examples/ and selftests/. */
const char *th_build_dir(void);

/* What follows serves the macros above. */

struct th_test {
	const char *name;
	void (*body)(void);
	void (*setup)(void);
	void (*teardown)(void);
	int timeout;
	struct th_test *next;
};

struct th_poll {
	double deadline;
	useconds_t delay;
};

#define TH_STRING(x) TH_STRING_(x)
#define TH_STRING_(x) #x
#define TH_HERE __FILE__ ":" TH_STRING(__LINE__)

/* The priority keeps the tests in the order of their lines. */
#define TH_REGISTER(id, ...)                                                   \
	__attribute__((constructor(1000 + __LINE__))) static void th_add_##id( \
		void)                                                          \
	{                                                                      \
		static struct th_test test = { __VA_ARGS__, NULL };            \
		th_register(&test);                                            \
	}

#define TH_WITH_SELF(fixture, function)                                \
	static void function##_on(FIXTURE_DATA(fixture) * self);       \
	static void function(void)                                     \
	{                                                              \
		if (!th_self_##fixture)                                \
			th_self_##fixture =                            \
				th_zeroed(sizeof(*th_self_##fixture)); \
		function##_on(th_self_##fixture);                      \
	}                                                              \
	static void function##_on(FIXTURE_DATA(fixture) * self         \
				  __attribute__((unused)))

/* The end is spelled out here so that static analysers see it. */
#define TH_CHECK(fatal, passed) (!(passed) && (fatal) ? th_abort() : (void)0)

/*
 * Values are compared as long long, and so a signed with an unsigned one
 * without surprises. A pointer passes through an integer of its own width.
 */
#define TH_COMPARE(fatal, a, op, b, text)                       \
	do {                                                    \
		long long th_a = TH_INTEGER(a);                 \
		long long th_b = TH_INTEGER(b);                 \
		if (!(th_a op th_b)) {                          \
			th_mismatch(TH_HERE, text, th_a, th_b); \
			TH_CHECK(fatal, false);                 \
		}                                               \
	} while (0)

#define TH_INTEGER(x)                                                        \
	((long long)(__typeof__(__builtin_choose_expr(                       \
		__builtin_classify_type(x) == __builtin_classify_type(NULL), \
		0L, 0LL)))(x))

#define TH_ERRNO(fatal, error, call, text)                                \
	do {                                                              \
		long long th_result = (call);                             \
		int th_error = (error);                                   \
		if (th_error ? th_result != -1 || errno != th_error :     \
			       th_result < 0) {                           \
			th_bad_errno(TH_HERE, text, th_error, th_result); \
			TH_CHECK(fatal, false);                           \
		}                                                         \
	} while (0)

#define TH_TRUE(fatal, x, text)                        \
	((x) ? (void)0 :                               \
	       (th_fail(TH_HERE, "expected %s", text), \
		TH_CHECK(fatal, false)))

void *th_zeroed(size_t size);
void th_register(struct th_test *test);
void th_mismatch(const char *at, const char *text, long long a, long long b);
void th_bad_errno(const char *at, const char *text, int error,
		  long long result);
bool th_streq(const char *at, const char *a, const char *b);
bool th_contains(const char *at, const char *s, const char *part);
bool th_memeq(const char *at, const void *a, const void *b, size_t len);
void th_pause(const char *at, const char *text, struct th_poll *poll);
__attribute__((format(printf, 2, 3))) void th_log(const char *at,
						  const char *format, ...);
__attribute__((format(printf, 2, 3))) void th_fail(const char *at,
						   const char *format, ...);
__attribute__((format(printf, 1, 2), noreturn)) void th_skip(const char *format,
							     ...);
__attribute__((noreturn)) void th_abort(void);

#endif /* SELFTESTS_HARNESS_H */
