// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <unistd.h>

#include "base/timer.h"
#include "broker/home.h"
#include "clients/client.h"
#include "door.h"
#include "objects/ledger.h"

#define ACCEPTS_PER_TURN 16
#define LOCK_TRIES 5000

struct listener {
	struct held socket;
	struct timer again;
};

static struct home home;
static bool shared;
static char folder_path[PATH_MAX], leaf[NAME_MAX + 1], ledger[NAME_MAX + 8];
static int folder = -1;
static struct stat socket_file;
static struct listener front = { .socket.number = -1 }, spare;

/* Whoever changes what is in the folder holds its lock, and only for that long. */
static int lock_folder(void)
{
	for (int i = 0; flock(folder, LOCK_EX | LOCK_NB); i++) {
		if (errno != EWOULDBLOCK || i == LOCK_TRIES)
			return -errno;
		usleep(1000);
	}
	return 0;
}

static int open_folder(void)
{
	int err = 0;

	if (!shared) {
		mkdir(folder_path, 0700);
		err = te_home_check(&home);
	}
	if (err)
		return err;
	if (folder >= 0)
		close(folder);
	folder = open(folder_path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return folder < 0 ? -errno : lock_folder();
}

static bool socket_is_ours(void)
{
	struct stat st;

	return !fstatat(folder, leaf, &st, AT_SYMLINK_NOFOLLOW) &&
	       st.st_ino == socket_file.st_ino &&
	       st.st_dev == socket_file.st_dev;
}

static int occupy(void);

static void accept_some(struct listener *listener)
{
	for (int i = 0; i < ACCEPTS_PER_TURN; i++) {
		int socket = accept4(listener->socket.number, NULL, NULL,
				     SOCK_CLOEXEC);

		if (socket < 0 && errno == EAGAIN)
			return;
		if (socket < 0) {
			timer_set(&listener->again,
				  te_port_now() + 10 * TE_MSEC);
			return;
		}
		client_welcome(socket, shared);
		held_make_room();
	}
	timer_set(&listener->again, te_port_now());
}

static void on_again(struct timer *timer)
{
	struct listener *listener = container_of(timer, struct listener, again);

	/* A client comes to the spare address when somebody has cleaned /tmp. */
	if (listener == &spare && !socket_is_ours())
		occupy();
	accept_some(listener);
}

/* Not at once: the clients that have left by now are to be gone before the next is counted. */
static void on_knock(struct held *held, u32 events)
{
	timer_set(&container_of(held, struct listener, socket)->again, 0);
}

static int listen_at(struct listener *listener,
		     const struct sockaddr_un *address, socklen_t len)
{
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC,
			0);

	if (fd < 0)
		return -errno;
	if (bind(fd, (const struct sockaddr *)address, len) ||
	    listen(fd, INT_MAX)) {
		int err = -errno;

		close(fd);
		return err;
	}
	if (listener->again.ring)
		held_close(&listener->socket);
	listener->again.ring = on_again;
	held_init(&listener->socket, fd);
	held_fix(&listener->socket);
	return held_watch(&listener->socket, EPOLLIN, on_knock);
}

/* Removes a dead broker's socket, and nothing else. EADDRINUSE says that it is not dead. */
static int clear_the_way(const struct sockaddr_un *address)
{
	struct stat st;
	int fd;

	if (fstatat(folder, leaf, &st, AT_SYMLINK_NOFOLLOW))
		return errno == ENOENT ? 0 : -errno;
	if (!S_ISSOCK(st.st_mode))
		return -ENOTSOCK;
	fd = te_dial(address, sizeof(*address), SOCK_NONBLOCK);
	if (fd >= 0)
		close(fd);
	if (fd != -ECONNREFUSED)
		return fd >= 0 || fd == -EAGAIN ? -EADDRINUSE : fd;
	return unlinkat(folder, leaf, 0) ? -errno : 0;
}

static int occupy_locked(void)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	size_t room = sizeof(address.sun_path);
	mode_t mask;
	int err;

	if ((size_t)snprintf(address.sun_path, room, "%s/%s", folder_path,
			     leaf) >= room &&
	    (size_t)snprintf(address.sun_path, room, "/proc/self/fd/%d/%s",
			     folder, leaf) >= room)
		return -ENAMETOOLONG;
	err = clear_the_way(&address) ?: ledger_open(folder, ledger);
	if (err)
		return err;
	mask = umask(shared ? 0111 : 0177);
	err = listen_at(&front, &address, sizeof(address));
	umask(mask);
	fstatat(folder, leaf, &socket_file, AT_SYMLINK_NOFOLLOW);
	return err;
}

static int occupy(void)
{
	int err = open_folder() ?: occupy_locked();

	flock(folder, LOCK_UN);
	return err;
}

static void split_path(const char *path)
{
	char *copy = strdup(path), *other = strdup(path);

	if (!copy || !other || !realpath(dirname(copy), folder_path))
		err(EX_CANTCREAT, "cannot listen at %s", path);
	snprintf(leaf, sizeof(leaf), "%s", basename(other));
	free(copy);
	free(other);
}

bool door_open(const char *path)
{
	int error;

	shared = path;
	if (shared) {
		split_path(path);
	} else {
		te_home_find(&home);
		path = home.socket;
		strcpy(folder_path, home.folder);
		strcpy(leaf, strrchr(path, '/') + 1);
	}
	sprintf(ledger, "%s.ledger", leaf);
	error = occupy();
	if (error == -EADDRINUSE)
		return false;
	if (error == -ENOTSOCK)
		errx(EX_CANTCREAT, "%s exists, and is not a socket", path);
	if (error)
		errx(EX_CANTCREAT, "cannot listen at %s: %s", path,
		     strerror(-error));
	if (home.spare_len)
		listen_at(&spare, &home.spare, home.spare_len);
	return true;
}

void door_close(void)
{
	if (lock_folder() || !socket_is_ours())
		return;
	/* A successor that comes before this process has ended must find its address free. */
	if (spare.again.ring)
		held_close(&spare.socket);
	if (!ledger_matters())
		unlinkat(folder, ledger, 0);
	unlinkat(folder, leaf, 0);
}
