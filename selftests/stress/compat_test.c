// SPDX-License-Identifier: GPL-2.0
/* One layout for 32 and 64 bits. */
#include <elf.h>

#include "ioctl/raw.h"

TEST(a_32_bit_client_commits_with_a_64_bit_one)
{
	int c = new_channel();
	const struct te_item *reply;
	pid_t client;

	ASSERT_OK(chdir(th_build_dir()));
	ASSERT_OK(chdir("selftests/stress"));
	ASSERT_EQ(ELFCLASS32, read_file("client32")[EI_CLASS]);
	client = SPAWN(dup2(c, STDIN_FILENO);
		       ASSERT_OK(execl("client32", "client32", NULL)));
	reply = result(
		COMMIT(ev_seq(ev_send(c, str("echo")),
			      ev_flags(TE_NODE_SENDER, ev_recv_fds(c)))));
	EXPECT_STREQ("echo", text(reply));
	EXPECT_EQ(client, reply->pid);
	EXPECT_EQ(O_WRONLY, fcntl(item_fd(reply, 0), F_GETFL) & O_ACCMODE);
	JOIN(client);
}
