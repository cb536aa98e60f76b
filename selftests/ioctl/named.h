/* SPDX-License-Identifier: GPL-2.0 */
/* Opening objects by the paths of their files. */
#ifndef SELFTESTS_IOCTL_NAMED_H
#define SELFTESTS_IOCTL_NAMED_H

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include "raw.h"

static inline int by_name(const char *path, int mode, int kind, int rights,
			  int slots)
{
	int file = open(path, mode, 0644), fd;

	ASSERT_OK(file);
	fd = open_object(file, kind, rights, 0, slots);
	close(file);
	return fd;
}

static inline int channel_at(const char *path)
{
	int fd = by_name(path, O_RDWR | O_CREAT, TE_KIND_CHANNEL, BOTH_RIGHTS,
			 0);

	ASSERT_GE(fd, 0);
	return fd;
}

static inline int pool_at(const char *path, int slots)
{
	return by_name(path, O_RDONLY | O_CREAT, TE_KIND_POOL, TE_RIGHT_RECV,
		       slots);
}

static inline bool connected(int a, int b)
{
	struct sync *receiver = POST(ev_recv(a));
	int err = attempt(ev_send(b, NOTHING));

	EXPECT_EQ(err ? -ECANCELED : 0, issue(receiver, TE_SYNC_CANCEL, 0));
	return !err;
}

/* Makes a file with just this mode, in the place of any that is there. */
static inline void make_file(const char *path, mode_t mode)
{
	unlink(path);
	ASSERT_OK(mknod(path, S_IFREG, 0));
	ASSERT_OK(chmod(path, mode));
}

/* Moves to a new tmpfs that all may write, in a mount namespace of the test's own. */
static inline void enter_public_folder(void)
{
	need_root();
	ASSERT_OK(unshare(CLONE_NEWNS));
	ASSERT_OK(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	ASSERT_OK(mount("public", "/run/lock", "tmpfs", 0, "mode=777"));
	ASSERT_OK(chdir("/run/lock"));
}

/* Lets @uid read the file, or forbids that, by an access control list. */
static inline void set_acl(const char *path, uid_t uid, bool may_read)
{
	const struct {
		struct posix_acl_xattr_header header;
		struct posix_acl_xattr_entry entries[5];
	} acl = { { POSIX_ACL_XATTR_VERSION },
		  { { ACL_USER_OBJ, ACL_READ | ACL_WRITE, 0 },
		    { ACL_USER, may_read ? ACL_READ : 0, uid },
		    { ACL_GROUP_OBJ, 0, 0 },
		    { ACL_MASK, ACL_READ, 0 },
		    { ACL_OTHER, may_read ? 0 : ACL_READ, 0 } } };

	ASSERT_OK(setxattr(path, "system.posix_acl_access", &acl, sizeof(acl),
			   0));
}

#endif /* SELFTESTS_IOCTL_NAMED_H */
