// SPDX-License-Identifier: GPL-2.0
/* Descriptors for channels and pools. */
#include <linux/anon_inodes.h>
#include <linux/magic.h>
#include <linux/module.h>
#include <linux/seq_file.h>
#include <linux/slab.h>

#include "files/file.h"

#define ALL_RIGHTS (TE_RIGHT_RECV | TE_RIGHT_SEND)

static void free_file(struct te_file *open)
{
	struct te_object *object = &open->resource->object;

	if (object->kind == TE_KIND_CHANNEL)
		te_channel_drop_end(object, open->rights);
	if (open->holder)
		te_holder_release(open->holder);
	te_value_release(open->rest);
	te_value_release(open->unsent);
	atomic_dec(&open->resource->files);
	atomic_long_inc(&open->resource->closes);
	te_object_put(object);
	kfree(open);
}

static int file_release(struct inode *inode, struct file *file)
{
	free_file(file->private_data);
	return 0;
}

static void channel_show(struct seq_file *out, struct file *file)
{
	const struct te_file *open = file->private_data;
	struct te_object *channel = &open->resource->object;

	seq_printf(
		out,
		"te-kind:\tchannel\nte-id:\t%llu\nte-named:\t%d\nte-rights:\t%s\n",
		open->resource->id, open->resource->object.named,
		open->rights == ALL_RIGHTS    ? "recv send" :
		open->rights == TE_RIGHT_RECV ? "recv" :
						"send");
	seq_printf(out, "te-senders:\t%u\nte-receivers:\t%u\nte-meeters:\t%u\n",
		   te_index_count_waiting(channel, TE_SENDERS),
		   te_index_count_waiting(channel, TE_RECEIVERS),
		   te_index_count_waiting(channel, TE_MEETERS));
	seq_printf(out, "te-posters:\t%u\nte-messages:\t%u\nte-leased:\t%u\n",
		   te_index_count_waiting(channel, TE_POSTERS),
		   READ_ONCE(te_queue_of(channel)->count),
		   READ_ONCE(te_queue_of(channel)->nr_loans));
}

static void pool_show(struct seq_file *out, struct file *file)
{
	const struct te_file *open = file->private_data;
	const struct te_resource *resource = open->resource;
	const struct te_pool *pool = &resource->pool;

	seq_printf(out, "te-kind:\tpool\nte-id:\t%llu\nte-named:\t%d\n",
		   resource->id, pool->object.named);
	seq_printf(
		out,
		"te-slots:\t%u\nte-free:\t%u\nte-sharers:\t%u\nte-takers:\t%u\n",
		READ_ONCE(pool->size), te_pool_nr_free(pool),
		READ_ONCE(pool->nr_sharers),
		READ_ONCE(pool->object.index[TE_IN_LINE].count));
	if (open->holder && open->holder->is_file)
		seq_printf(out, "te-holder:\t%llu\n",
			   te_file_holder_of(open->holder)->id);
}

static long channel_ioctl(struct file *file, unsigned int command,
			  unsigned long arg)
{
	struct te_file *open = file->private_data;

	if (command != TE_IOC_RECHECK)
		return -ENOTTY;
	if (arg)
		return -EINVAL;
	if (!(open->rights & TE_RIGHT_RECV))
		return -EACCES;
	te_channel_recheck(&open->resource->object);
	return 0;
}

static const struct file_operations channel_fops = {
	.owner = THIS_MODULE,
	.release = file_release,
	.read_iter = te_channel_read,
	.write_iter = te_channel_write,
	.poll = te_channel_poll,
	.unlocked_ioctl = channel_ioctl,
	.compat_ioctl = channel_ioctl,
	.show_fdinfo = channel_show,
};

static const struct file_operations pool_fops = {
	.owner = THIS_MODULE,
	.release = file_release,
	.unlocked_ioctl = te_pool_ioctl,
	.compat_ioctl = te_pool_ioctl,
	.show_fdinfo = pool_show,
};

struct te_object *te_port_file_object(struct file *file, u32 *rights)
{
	const struct te_file *open = file->private_data;

	if (file->f_op == &channel_fops)
		*rights = open->rights;
	else if (file->f_op == &pool_fops)
		*rights = te_pool_rights(file);
	else
		return NULL;
	return &open->resource->object;
}

struct te_holder *te_port_file_holder(struct file *file)
{
	return ((const struct te_file *)file->private_data)->holder;
}

/* Processes often share the file, so a reference to that would bounce between their CPUs. */
struct te_object *te_port_get_object(int number, u32 *rights,
				     struct te_holder **holder)
{
	struct fd fd = fdget(number);
	struct te_object *object;

	if (!fd_file(fd))
		return ERR_PTR(-EBADF);
	object = te_port_file_object(fd_file(fd), rights);
	if (object) {
		te_object_get(object);
		*holder = te_port_file_holder(fd_file(fd));
		if (*holder)
			te_port_get_holder(*holder);
	}
	fdput(fd);
	return object;
}

/* Takes over the reference to @resource, and @holder. Of the O_* flags, @flags may have O_NONBLOCK. */
static struct file *new_file(struct te_resource *resource, u32 rights,
			     int flags, struct te_holder *holder)
{
	bool channel = resource->object.kind == TE_KIND_CHANNEL;
	struct te_file *open = kzalloc(sizeof(*open), GFP_KERNEL_ACCOUNT);
	int mode = rights == ALL_RIGHTS	   ? O_RDWR :
		   rights == TE_RIGHT_SEND ? O_WRONLY :
					     O_RDONLY;
	struct file *file;

	if (!open) {
		if (holder)
			te_holder_release(holder);
		te_object_put(&resource->object);
		return ERR_PTR(-ENOMEM);
	}
	open->resource = resource;
	open->rights = rights;
	open->era = READ_ONCE(resource->era);
	open->holder = holder;
	mutex_init(&open->read_lock);
	atomic_inc(&resource->files);
	if (channel)
		te_channel_add_end(&resource->object, rights);

	file = anon_inode_getfile(channel ? "[te-channel]" : "[te-pool]",
				  channel ? &channel_fops : &pool_fops, open,
				  mode | flags);
	if (IS_ERR(file)) {
		free_file(open);
		return file;
	}
	file->f_mode |= FMODE_NOWAIT;
	stream_open(file_inode(file), file);
	return file;
}

/* A sync's nodes are read in its owner's thread, so the current user is its user. */
struct file *te_port_new_channel(const struct te_sync *sync)
{
	struct te_resource *resource = te_resource_new(TE_KIND_CHANNEL, 0);

	return IS_ERR(resource) ? ERR_CAST(resource) :
				  new_file(resource, TE_RIGHT_SEND, 0, NULL);
}

/* Takes over the reference to @resource, and @holder. @flags are TE_OPEN_* bits. */
int te_file_install(struct te_resource *resource, u32 rights, u32 flags,
		    struct te_holder *holder)
{
	int fd = get_unused_fd_flags(flags & TE_OPEN_INHERIT ? 0 : O_CLOEXEC);
	struct file *file;

	if (fd < 0) {
		if (holder)
			te_holder_release(holder);
		te_object_put(&resource->object);
		return fd;
	}
	file = new_file(resource, rights,
			flags & TE_OPEN_NONBLOCK ? O_NONBLOCK : 0, holder);
	if (IS_ERR(file)) {
		put_unused_fd(fd);
		return PTR_ERR(file);
	}
	fd_install(fd, file);
	return fd;
}

/* Whether only the clean-up after a dead process keeps the pool, and will soon let go. */
static bool is_deserted(struct te_resource *resource)
{
	return te_exits_pending() && !atomic_read(&resource->files) &&
	       te_pool_is_idle(&resource->pool);
}

static struct te_resource *open_by_name(const struct te_open_args *args,
					struct file *file, u32 slots)
{
	int mask = (args->rights & TE_RIGHT_RECV ? MAY_READ : 0) |
		   (args->rights & TE_RIGHT_SEND ? MAY_WRITE : 0);
	unsigned long limit = jiffies + HZ;

	for (bool last = false;;) {
		struct te_resource *resource =
			te_resource_open(file, args->kind, slots, mask);
		bool deserted;

		if (IS_ERR(resource) || args->kind != TE_KIND_POOL)
			return resource;
		te_settle_pool(&resource->pool);
		if (last || READ_ONCE(resource->pool.size) == slots)
			return resource;
		/* If its users have all died, the pool is as good as gone, and its size with it. */
		deserted = is_deserted(resource);
		te_object_put(&resource->object);
		last = !deserted || time_after(jiffies, limit) ||
		       schedule_timeout_killable(1);
	}
}

static struct te_resource *find_resource(const struct te_open_args *args,
					 struct file *file)
{
	u32 slots = args->kind == TE_KIND_POOL ? max(args->slots, 1U) : 0;
	struct te_object *object;
	u32 granted;

	if (!file)
		return te_resource_new(args->kind, slots);

	object = te_port_file_object(file, &granted);
	if (object && object->kind != args->kind)
		return ERR_PTR(-EBADFD);
	/* These all share one inode, so they would name one object for the whole machine. */
	if (!object && file_inode(file)->i_sb->s_magic == ANON_INODE_FS_MAGIC)
		return ERR_PTR(-EBADFD);
	if (!object)
		granted = (file->f_mode & FMODE_READ ? TE_RIGHT_RECV : 0) |
			  (file->f_mode & FMODE_WRITE ? TE_RIGHT_SEND : 0);
	if ((args->rights & ~granted) || (granted & TE_SHUT_OUT))
		return ERR_PTR(-EACCES);
	if (object)
		return te_resource_of(te_object_get(object));
	return open_by_name(args, file, slots);
}

static int check_args(const struct te_open_args *args)
{
	if ((args->flags &
	     ~(TE_OPEN_INHERIT | TE_OPEN_NONBLOCK | TE_OPEN_COUNTED)) ||
	    !args->rights || (args->rights & ~ALL_RIGHTS))
		return -EINVAL;
	if (args->kind == TE_KIND_CHANNEL)
		return args->slots || (args->flags & TE_OPEN_COUNTED) ?
			       -EINVAL :
			       0;
	if (args->kind != TE_KIND_POOL || args->rights != TE_RIGHT_RECV)
		return -EINVAL;
	return args->slots > TE_MAX_SLOTS ? -ERANGE : 0;
}

int te_ioctl_open(struct te_open_args __user *user_args)
{
	struct te_resource *resource;
	struct te_open_args args;
	struct file *file = NULL;
	int err;

	err = te_copy_args(&args, sizeof(args), user_args) ?: check_args(&args);
	if (err)
		return err;
	if (args.fd != -1) {
		file = fget(args.fd);
		if (!file)
			return -EBADF;
	}
	resource = find_resource(&args, file);
	if (file)
		fput(file);
	if (IS_ERR(resource))
		return PTR_ERR(resource);

	if (args.kind == TE_KIND_POOL) {
		if (put_user(READ_ONCE(resource->pool.size), &user_args->slots))
			err = -EFAULT;
		else if (!te_pool_suits(&resource->pool, args.slots))
			err = -EEXIST;
		args.rights |=
			te_pool_use(&resource->pool, args.slots, args.flags);
	}
	if (!err)
		return te_file_install(resource, args.rights, args.flags, NULL);
	te_object_put(&resource->object);
	return err;
}
