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
#include "transport.h"

/* The number of the device that was opened last. */
static _Atomic dev_t device;

static int control(int fd, unsigned long command, void *arg)
{
	int ret = ioctl(fd, command, arg);

	return ret < 0 ? -errno : ret;
}

static int device_connect(bool polled)
{
	int fd = te_open_file(TE_DEVICE, O_RDWR | (polled ? O_NONBLOCK : 0));
	struct stat st;

	if (fd == -EMFILE || fd == -ENFILE || fd == -ENOMEM || fd == -EDQUOT)
		return fd;
	if (fd < 0)
		return -ENODEV;
	if (fstat(fd, &st) || !S_ISCHR(st.st_mode)) {
		te_close(fd);
		return -ENODEV;
	}
	device = st.st_rdev;
	return te_above_stdio(fd);
}

static bool device_is_context(int fd)
{
	struct stat st;

	return !fstat(fd, &st) && S_ISCHR(st.st_mode) && st.st_rdev == device;
}

static int device_call(int context, enum call call, void *args)
{
	static const unsigned int commands[] = {
		[CALL_INFO] = TE_IOC_INFO,
		[CALL_OPEN] = TE_IOC_OPEN,
		[CALL_SYNC] = TE_IOC_SYNC,
		[CALL_QUERY] = TE_IOC_QUERY,
		[CALL_QUERY_FILE] = TE_IOC_QUERY_FILE,
	};

	return control(context, commands[call], args);
}

static long device_read(int context, void *buf, size_t len)
{
	long got = syscall(SYS_read, context, buf, len);

	return got < 0 ? -errno : got;
}

static int device_expose(int context)
{
	return fcntl(context, F_SETFL, 0) ? -errno : 0;
}

static int device_try_pool(const struct te_node *step)
{
	return control(step->fd,
		       step->op == TE_OP_TAKE ? TE_IOC_TRY_TAKE :
						TE_IOC_TRY_GIVE,
		       (void *)(unsigned long)step->arg);
}

static int device_recheck(int channel)
{
	int err = control(channel, TE_IOC_RECHECK, NULL);

	return err == -ENOTTY ? -EBADFD : err;
}

static const char *device_explain(void)
{
	int fd = te_open_file(TE_DEVICE, O_RDWR | O_NONBLOCK);

	if (fd == -EACCES || fd == -EPERM)
		return "no permission to open " TE_DEVICE
		       ": give it mode 0666, or allow it in this container";
	if (fd >= 0) {
		te_close(fd);
		fd = device_connect(false);
	}
	if (fd >= 0) {
		te_close(fd);
		return NULL;
	}
	return "the te module is not loaded, or " TE_DEVICE
	       " is missing: run 'sudo modprobe te', after 'sudo make install' if it is not found";
}

const struct transport te_transport = {
	.connect = device_connect,
	.is_context = device_is_context,
	.disconnect = te_close,
	.call = device_call,
	.read = device_read,
	.expose = device_expose,
	.try_pool = device_try_pool,
	.recheck = device_recheck,
	.explain = device_explain,
};
