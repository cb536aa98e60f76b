// SPDX-License-Identifier: MIT
/*
 * A thread's context is a descriptor that the program does not know of, so the program
 * may close it and reuse its number. No sync pays for a check: the number is verified
 * after an error, and before it is closed.
 */

#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "context.h"
#include "sync.h"

THREAD_LOCAL struct thread te_self;
unsigned int te_generation;

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_key_t exit_key;
static int setup_error;

/* Guards the two below, and the opening and closing of threads' contexts. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, thread) threads;
static dev_t device;

int te_open_file(const char *path, int flags)
{
	int fd = syscall(SYS_openat, AT_FDCWD, path,
			 flags | O_CLOEXEC | O_NOCTTY | O_LARGEFILE, 0600);

	return fd < 0 ? -errno : fd;
}

void te_close(int fd)
{
	syscall(SYS_close, fd);
}

static bool is_context(int fd)
{
	struct stat st;

	return !fstat(fd, &st) && S_ISCHR(st.st_mode) && st.st_rdev == device;
}

static void close_context(struct thread *thread)
{
	int fd = atomic_exchange(&thread->context, 0);

	if (fd && is_context(fd))
		te_close(fd);
}

static void thread_exit(void *unused __attribute__((unused)))
{
	pthread_mutex_lock(&lock);
	close_context(&te_self);
	LIST_REMOVE(&te_self, link);
	pthread_mutex_unlock(&lock);
	te_self.known = false;
	te_forget_held();
	te_memory_stop();
}

static void before_fork(void)
{
	pthread_mutex_lock(&lock);
}

static void in_parent(void)
{
	pthread_mutex_unlock(&lock);
}

static void in_child(void)
{
	for (struct thread *t = LIST_FIRST(&threads); t; t = LIST_NEXT(t, link))
		close_context(t);
	LIST_INIT(&threads);
	if (te_self.known)
		LIST_INSERT_HEAD(&threads, &te_self, link);
	te_generation++;
	pthread_mutex_unlock(&lock);
	te_forget_held();
}

static void setup(void)
{
	if (pthread_key_create(&exit_key, thread_exit) ||
	    pthread_atfork(before_fork, in_parent, in_child))
		setup_error = -ENOMEM;
}

static int enrol(void)
{
	if (te_self.known)
		return 0;
	pthread_once(&once, setup);
	if (setup_error || pthread_setspecific(exit_key, &te_self))
		return -ENOMEM;
	pthread_mutex_lock(&lock);
	LIST_INSERT_HEAD(&threads, &te_self, link);
	pthread_mutex_unlock(&lock);
	te_self.known = true;
	te_memory_start();
	return 0;
}

/* A closed standard stream must not turn into a context. */
static int above_stdio(int fd)
{
	int moved;

	if (fd > STDERR_FILENO)
		return fd;
	moved = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	te_close(fd);
	return moved < 0 ? -EMFILE : moved;
}

static int open_locked(int flags)
{
	int fd = te_open_file(TE_DEVICE, O_RDWR | flags);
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
	fd = above_stdio(fd);

	/* The number was free, so a thread that still has it lost its context. */
	for (struct thread *t = LIST_FIRST(&threads); t; t = LIST_NEXT(t, link))
		if (t->context == fd)
			t->context = 0;
	return fd;
}

static int open_context(int flags, bool for_thread)
{
	int fd = enrol();

	if (fd)
		return fd;
	pthread_mutex_lock(&lock);
	fd = open_locked(flags);
	if (for_thread)
		te_self.context = fd < 0 ? 0 : fd;
	pthread_mutex_unlock(&lock);
	return fd;
}

int te_context_open(int flags)
{
	return open_context(flags, false);
}

int te_context(void)
{
	int fd = atomic_load_explicit(&te_self.context, memory_order_relaxed);

	return fd ?: open_context(0, true);
}

/* Whether @err came from a closed number or from another kind of file. */
static bool is_lost(int fd, int err)
{
	bool lost;

	if (err != -EBADF && err != -ENOTTY && err != -EINVAL && err != -ENOSYS)
		return false;
	pthread_mutex_lock(&lock);
	lost = !is_context(fd);
	pthread_mutex_unlock(&lock);
	return lost;
}

int te_context_recover(int fd, int err, unsigned long cmd, void *arg)
{
	if (!is_lost(fd, err))
		return err;
	fd = open_context(0, true);
	return fd < 0 ? fd : te_ioctl(fd, cmd, arg);
}
