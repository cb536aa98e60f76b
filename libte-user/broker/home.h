/* SPDX-License-Identifier: MIT */
/* Where a user's own broker lives, and when there is to be none. The broker links this too. */
#ifndef LIBTE_BROKER_HOME_H
#define LIBTE_BROKER_HOME_H

#include <stdbool.h>
#include <sys/socket.h>
#include <sys/un.h>

/**
 * struct home - the place of the calling user's broker
 * @folder: holds the socket. No variable moves it, so that a shell and a cron job agree.
 * @socket: the path of the socket
 * @spare: an abstract address, at which it is still found if somebody cleans /tmp
 * @spare_len: the length of that address; 0 if nobody can tell who listens there
 */
struct home {
	char folder[32];
	char socket[48];
	struct sockaddr_un spare;
	socklen_t spare_len;
};

void te_home_find(struct home *home);

/* 0 if the folder is the caller's alone, -EPERM if it is not, or the error of lstat(). */
int te_home_check(const struct home *home);

/* Connects a new socket. Returns it, or a negative errno. @flags are those of socket(). */
int te_dial(const struct sockaddr_un *address, socklen_t len, int flags);
int te_dial_path(const char *path, int flags);

/* $TE_BROKER; NULL if it is unset or empty, or if the program runs with borrowed rights. */
const char *te_broker_setting(void);

/* Also where its device has been left out, as in a container. */
bool te_module_is_loaded(void);

#endif /* LIBTE_BROKER_HOME_H */
