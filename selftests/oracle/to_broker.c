// SPDX-License-Identifier: GPL-2.0
/* Stands between the oracle's test and libc, and turns its calls on /dev/te to the broker. */
#include <fcntl.h>
#include <pthread.h>
#include <string.h>

#include "harness.h"
#include "transport.h"

#define MAX_FD 1024

int __real_open(const char *path, int flags, mode_t mode);
int __wrap_open(const char *path, int flags, mode_t mode);
int __real_close(int fd);
int __wrap_close(int fd);
int __real_ioctl(int fd, unsigned long command, void *args);
int __wrap_ioctl(int fd, unsigned long command, void *args);

static pthread_mutex_t connecting = PTHREAD_MUTEX_INITIALIZER;
static struct context contexts[MAX_FD];

static bool is_context(int fd)
{
	return fd >= 0 && fd < MAX_FD && contexts[fd].link;
}

int __wrap_open(const char *path, int flags, mode_t mode)
{
	struct context context = { 0 };

	if (strcmp(path, TE_DEVICE))
		return __real_open(path, flags, mode);
	pthread_mutex_lock(&connecting);
	ASSERT_EQ(0, te_broker_transport.connect(&context, false));
	pthread_mutex_unlock(&connecting);
	ASSERT_LT(context.fd, MAX_FD);
	contexts[context.fd] = context;
	return context.fd;
}

int __wrap_close(int fd)
{
	struct context context;

	if (!is_context(fd))
		return __real_close(fd);
	context = contexts[fd];
	contexts[fd].link = NULL;
	te_broker_transport.disconnect(&context);
	return 0;
}

int __wrap_ioctl(int fd, unsigned long command, void *args)
{
	int ret;

	if (!is_context(fd))
		return __real_ioctl(fd, command, args);
	ASSERT_TRUE(command >= TE_IOC_INFO && command <= TE_IOC_QUERY);
	ret = te_broker_transport.call(&contexts[fd],
				       CALL_INFO + command - TE_IOC_INFO, args);
	if (ret >= 0)
		return ret;
	errno = -ret;
	return -1;
}
