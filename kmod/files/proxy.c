// SPDX-License-Identifier: GPL-2.0
/* TE_IOC_PROXY and TE_IOC_RESIZE: for whom a pool is used, and how large it is. */
#include "files/file.h"

int te_ioctl_proxy(const struct te_proxy_args __user *user_args)
{
	struct te_holder *holder = NULL;
	struct te_proxy_args args;
	struct te_object *object;
	u32 rights = 0;
	int err;

	err = te_copy_args(&args, sizeof(args), user_args);
	if (err || (args.flags & ~(TE_OPEN_INHERIT | TE_PROXY_FILE)))
		return err ?: -EINVAL;
	object = te_port_get_object(args.fd, &rights, &holder);
	if (IS_ERR_OR_NULL(object))
		return object ? PTR_ERR(object) : -EBADFD;
	if (holder)
		te_port_put_holder(holder);

	if (object->kind != TE_KIND_POOL)
		holder = ERR_PTR(-EBADFD);
	else
		holder = te_holder_for(args.pidfd, args.flags & TE_PROXY_FILE);
	if (!IS_ERR(holder))
		return te_file_install(te_resource_of(object), rights,
				       args.flags & TE_OPEN_INHERIT, holder);
	te_object_put(object);
	return PTR_ERR(holder);
}

/* A directory cannot be opened for writing. */
static bool may_write(struct file *file)
{
	if (S_ISDIR(file_inode(file)->i_mode))
		return !file_permission(file, MAY_WRITE);
	return file->f_mode & FMODE_WRITE;
}

static int resize(struct file *file, u32 slots)
{
	struct te_user *user = te_current_user();
	struct te_resource *resource;
	int err;

	if (!user)
		return -ENOMEM;
	if (file_inode(file)->i_sb->s_magic == ANON_INODE_FS_MAGIC)
		return -EBADFD;
	if (!may_write(file))
		return -EACCES;
	resource = te_resource_open(file, TE_KIND_POOL, 0, MAY_WRITE);
	if (IS_ERR(resource))
		return PTR_ERR(resource);
	te_settle_pool(&resource->pool);
	if (!atomic_read(&resource->files) && te_pool_is_idle(&resource->pool))
		err = -ESRCH;
	else
		err = te_resize_pool(&resource->pool, &user->account, slots);
	te_object_put(&resource->object);
	return err;
}

int te_ioctl_resize(const struct te_resize_args __user *user_args)
{
	struct te_resize_args args;
	struct file *file;
	int err;

	err = te_copy_args(&args, sizeof(args), user_args);
	if (err || args.flags)
		return err ?: -EINVAL;
	file = fget(args.fd);
	if (!file)
		return -EBADF;
	err = resize(file, args.slots);
	fput(file);
	return err;
}
