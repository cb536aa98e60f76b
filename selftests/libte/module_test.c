// SPDX-License-Identifier: GPL-2.0
/* Limits, versions, a missing module, and the words for them. */

#include <stdio.h>
#include <sys/stat.h>

#include "common.h"

int __real_ioctl(int fd, unsigned long cmd, void *arg);
int __wrap_ioctl(int fd, unsigned long cmd, void *arg);

/* Makes the module seem that many versions newer, and without features. */
static int version_skew;

int __wrap_ioctl(int fd, unsigned long cmd, void *arg)
{
	int ret = __real_ioctl(fd, cmd, arg);
	struct te_info *info = arg;

	if (cmd == TE_IOC_INFO && version_skew) {
		info->version = TE_API_VERSION + version_skew;
		info->features = 0;
	}
	return ret;
}

TEST(info_fits_a_structure_of_any_size)
{
	struct {
		struct te_info info;
		uint64_t future;
	} larger = { .future = 1 };
	struct te_info smaller = { .features = 77 };

	ASSERT_EQ(0, te_module_info(&larger.info, sizeof(larger)));
	EXPECT_LT(0, larger.info.max_message);
	EXPECT_EQ(0, larger.future);
	ASSERT_EQ(0,
		  te_module_info(&smaller, offsetof(struct te_info, features)));
	EXPECT_EQ(larger.info.version, smaller.version);
	EXPECT_EQ(77, smaller.features);
}

TEST(a_mismatch_of_versions_says_what_to_upgrade)
{
	NEED_MODULE("the test alters what its ioctl returns");
	EXPECT_EQ(TE_API_VERSION, te_api_version());
	EXPECT_EQ(0, te_require(TE_API_VERSION, 0));
	version_skew = -1;
	EXPECT_EQ(-EOPNOTSUPP, te_require(TE_API_VERSION, 0));
	EXPECT_CONTAINS(te_strerror(-EOPNOTSUPP), "upgrade the module");
	version_skew = 1;
	EXPECT_EQ(0, te_require(TE_API_VERSION, 0));
	EXPECT_EQ(-EOPNOTSUPP, te_require(TE_API_VERSION + 1, 0));
	EXPECT_EQ(-EOPNOTSUPP, te_require(1, TE_FEATURE_BPF));
	EXPECT_CONTAINS(te_strerror(-EOPNOTSUPP), "no eBPF guards");
	EXPECT_CONTAINS(te_strerror(-EOPNOTSUPP), "upgrade the library");
}

static te_event *echo(te_value request, const void *env __attribute__((unused)))
{
	return te_reply(request, te_bytes(request.data, request.len));
}

/* Returns how many descriptors the request needs. */
static int ask_for_an_echo(void)
{
	int channel = new_channel(), before = count_fds(), needed;
	pid_t server = SPAWN(
		EXPECT_YIELDS("", te_then(te_recv_with(channel, TE_RECV_FDS),
					  echo, TE_NO_ENV)));
	te_event *request = te_request(channel, te_str("hello"));

	needed = count_fds() - before;
	EXPECT_YIELDS("hello", request);
	JOIN(server);
	EXPECT_EQ(before, count_fds());
	return needed;
}

TEST(a_request_needs_no_descriptor)
{
	EXPECT_EQ(0, ask_for_an_echo());
}

TEST(a_request_works_with_a_module_that_makes_no_channel_for_it)
{
	NEED_MODULE("the test alters what its ioctl returns");
	version_skew = -1;
	EXPECT_EQ(2, ask_for_an_echo());
}

static void expect_limit(te_event *event, int err, unsigned int limit,
			 const char *unit)
{
	char words[64];

	snprintf(words, sizeof(words), "limit of %u %s", limit, unit);
	EXPECT_EQ(err, te_sync(event, NULL));
	EXPECT_CONTAINS(te_strerror(err), words);
}

TEST(an_error_names_the_limit_that_was_passed)
{
	int channel = new_channel(), *fds;
	te_event *deep = te_never();
	struct te_info info;
	char *bytes;

	ASSERT_EQ(0, te_module_info(&info, sizeof(info)));
	bytes = th_zeroed(info.max_message + 1);
	expect_limit(te_send(channel, te_borrow(bytes, info.max_message + 1)),
		     -EMSGSIZE, info.max_message, "bytes");
	fds = th_zeroed((info.max_fds + 1) * sizeof(*fds));
	expect_limit(te_send(channel,
			     te_with_fds(te_int(0), fds, info.max_fds + 1)),
		     -ETOOMANYREFS, info.max_fds, "descriptors");
	for (unsigned int nodes = 1; nodes <= info.max_nodes; nodes += 2)
		deep = te_choose(deep, te_never());
	expect_limit(deep, -E2BIG, info.max_nodes, "nodes");
	free(bytes);
	free(fds);
}

TEST(any_number_has_words_and_errno_is_kept)
{
	errno = EDOM;
	for (int err = -200; err < 3; err++)
		EXPECT_LT(0, strlen(te_strerror(err)));
	EXPECT_CONTAINS(te_strerror(INT32_MIN), "no error of libte");
	EXPECT_CONTAINS(te_strerror(TE_FAILED), "committed");
	EXPECT_STREQ(strerror(ENOENT), te_strerror(-ENOENT));
	EXPECT_STREQ(strerror(ENODEV), te_strerror(-ENODEV));
	EXPECT_EQ(EDOM, errno);
}

static void expect_no_module(const char *advice)
{
	te_queue *queue;

	EXPECT_EQ(-ENODEV, te_channel());
	EXPECT_EQ(-ENODEV, te_channel_open("name", TE_RECV));
	EXPECT_ERRNO(ENOENT, access("name", F_OK));
	EXPECT_EQ(-ENODEV, te_sync(te_always(te_nothing()), NULL));
	EXPECT_EQ(-ENODEV, te_queue_new(&queue));
	EXPECT_EQ(-ENODEV, te_require(1, 0));
	EXPECT_CONTAINS(te_strerror(-ENODEV), advice);
}

TEST(with_no_module_the_error_says_what_to_do)
{
	NEED_MODULE("the test hides its device");
	if (getuid())
		SKIP("hiding the device needs root");
	JOIN(SPAWN({
		ASSERT_OK(chroot("."));
		expect_no_module("modprobe te");
		ASSERT_OK(chmod("/", 0777));
		ASSERT_OK(mkdir("/dev", 0755));
		ASSERT_OK(mknod(TE_DEVICE, 0600, 0));
		expect_no_module("modprobe te");
		ASSERT_OK(mkdir("/sys", 0755)			 ?:
				  mkdir("/sys/class", 0755)	 ?:
				  mkdir("/sys/class/misc", 0755) ?:
				  mkdir("/sys/class/misc/te", 0755));
		unsetenv("TE_BROKER");
		expect_no_module("pass it into this container");
		ASSERT_OK(setuid(65534));
		expect_no_module("mode 0666");
	}));
}
