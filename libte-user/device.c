// SPDX-License-Identifier: MIT
/* The transport to the module: the only file of the library that uses /dev/te. */

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "fd.h"
#include "refusal.h"
#include "transport.h"

/* The number of the device that was opened last. */
static _Atomic dev_t device;

static int control(int fd, unsigned long command, void *arg)
{
	int ret = ioctl(fd, command, arg);

	return ret < 0 ? -errno : ret;
}

static int refuse_device(int err)
{
	if (err == -EMFILE || err == -ENFILE || err == -ENOMEM ||
	    err == -EDQUOT)
		return err;
	if (err == -EACCES || err == -EPERM)
		return te_refuse(
			"no permission to open " TE_DEVICE
			": give it mode 0666, or allow it in this container");
	return te_refuse(
		"the te module is loaded, but " TE_DEVICE
		" is missing: pass it into this container, as with 'docker run --device " TE_DEVICE
		"'");
}

static int device_connect(struct context *context, bool polled)
{
	int fd = te_open_file(TE_DEVICE, O_RDWR | (polled ? O_NONBLOCK : 0));
	struct stat st;

	if (fd < 0)
		return refuse_device(fd);
	if (fstat(fd, &st) || !S_ISCHR(st.st_mode)) {
		te_close(fd);
		return refuse_device(-ENODEV);
	}
	device = st.st_rdev;
	fd = te_above_stdio(fd);
	if (fd < 0)
		return fd;
	context->fd = fd;
	return 0;
}

static bool is_context(int fd)
{
	struct stat st;

	return fd && !fstat(fd, &st) && S_ISCHR(st.st_mode) &&
	       st.st_rdev == device;
}

static void device_disconnect(struct context *context)
{
	int fd = atomic_exchange(&context->fd, 0);

	if (is_context(fd))
		te_close(fd);
}

static int recheck(int channel)
{
	int err = control(channel, TE_IOC_RECHECK, NULL);

	return err == -ENOTTY ? -EBADFD : err;
}

/* No sync pays for a check of the number: it is verified after an error that suggests it. */
static int device_call(struct context *context, enum call call, void *args)
{
	static const unsigned int commands[] = {
		[CALL_INFO] = TE_IOC_INFO,
		[CALL_OPEN] = TE_IOC_OPEN,
		[CALL_SYNC] = TE_IOC_SYNC,
		[CALL_QUERY] = TE_IOC_QUERY,
		[CALL_QUERY_FILE] = TE_IOC_QUERY_FILE,
		[CALL_PROXY] = TE_IOC_PROXY,
		[CALL_RESIZE] = TE_IOC_RESIZE,
	};
	int fd = atomic_load_explicit(&context->fd, memory_order_relaxed);
	int ret;

	if (call == CALL_RECHECK)
		return recheck(*(const int *)args);
	ret = control(fd, commands[call], args);
	if (ret != -EBADF && ret != -ENOTTY && ret != -EINVAL && ret != -ENOSYS)
		return ret;
	return is_context(fd) ? ret : -ENOTCONN;
}

static long device_read(struct context *context, void *buf, size_t len)
{
	long got = syscall(SYS_read, context->fd, buf, len);

	return got < 0 ? -errno : got;
}

static int device_expose(struct context *context)
{
	return fcntl(context->fd, F_SETFL, 0) ? -errno : 0;
}

static int device_try_pool(const struct te_node *step)
{
	return control(step->fd,
		       step->op == TE_OP_TAKE ? TE_IOC_TRY_TAKE :
						TE_IOC_TRY_GIVE,
		       (void *)(unsigned long)step->arg);
}

const struct transport te_device_transport = {
	.connect = device_connect,
	.disconnect = device_disconnect,
	.call = device_call,
	.read = device_read,
	.expose = device_expose,
	.try_pool = device_try_pool,
};
