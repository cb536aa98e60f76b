// SPDX-License-Identifier: GPL-2.0
/* Tests that end in every way there is, for harness_test.sh to watch. */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>

#include "harness.h"

TEST(passes)
{
	size_t size = 3;
	int calls = 0;

	ASSERT_EQ(1, ++calls);
	ASSERT_EQ(1, calls);
	ASSERT_LT(-1, size);
	ASSERT_NE(NULL, &calls);
	ASSERT_FALSE(calls == 2);
	ASSERT_STREQ("a", "a");
	ASSERT_CONTAINS("abc", "b");
	ASSERT_MEMEQ("ab", "ac", 1);
	ASSERT_OK(access(th_build_dir(), F_OK));
	ASSERT_ERRNO(EBADF, close(-1));
	JOIN(SPAWN(ASSERT_OK(creat("flag", 0600))));
	WAIT_UNTIL(!access("flag", F_OK));
	printf("not ok 1 only text");
}

TEST(skips)
{
	SKIP("needs %d moons", 2);
}

TEST(expects)
{
	EXPECT_EQ(1 + 1, -EINVAL);
	EXPECT_TRUE(1 > 2);
	EXPECT_STREQ("left", "right");
	EXPECT_CONTAINS("hay", "needle");
	EXPECT_MEMEQ("ab", "ac", 2);
	EXPECT_OK(close(-1));
	EXPECT_ERRNO(ENOENT, close(-1));
	SKIP("hides no failure");
}

TEST(child_expects)
{
	JOIN(SPAWN(EXPECT_GT(1, 2)));
}

static void *fail_in_thread(void *unused __attribute__((unused)))
{
	FAIL("in a thread");
}

TEST(thread_fails)
{
	pthread_t thread;

	ASSERT_EQ(0, pthread_create(&thread, NULL, fail_in_thread, NULL));
	pause();
}

TEST(is_killed)
{
	raise(SIGKILL);
}

TEST(exits_early)
{
	exit(0);
}

TEST_TIMEOUT(waits_in_vain, 2)
{
	WAIT_UNTIL(!access("nothing", F_OK));
}

TEST(leaves_a_daemon)
{
	pid_t pid = SPAWN(setsid(), pause());

	WAIT_UNTIL(getsid(pid) == pid);
	printf("daemon %d in %s\n", pid, getenv("TMPDIR"));
}

FIXTURE(box)
{
	int value;
};

FIXTURE_SETUP(box)
{
	self->value = 7;
}

FIXTURE_TEARDOWN(box)
{
	printf("teardown of %d\n", self->value);
}

TEST_F(box, asserts)
{
	ASSERT_EQ(8, self->value);
	puts("unreachable");
}

TEST_F(box, child_asserts)
{
	SPAWN(ASSERT_EQ(8, self->value));
	pause();
}

TEST_F_TIMEOUT(box, hangs, 1)
{
	pause();
}
