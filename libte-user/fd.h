/* SPDX-License-Identifier: MIT */
/* Opening and closing descriptors without being a cancellation point. */
#ifndef LIBTE_FD_H
#define LIBTE_FD_H

#include <stdbool.h>
#include <stddef.h>

/* Returns a descriptor that is close-on-exec, or a negative errno. */
int te_open_file(const char *path, int flags);

void te_close(int fd);

/* Closes every descriptor that is not among the @count of @kept. It is safe after fork(). */
void te_close_all_but(const int *kept, size_t count);

/* A pidfd of the calling process, or a negative errno. */
int te_own_pidfd(void);

/* Whether @path still leads to the open file @fd. Where that cannot be told, it does. */
bool te_is_at(int fd, const char *path);

/* Reads the first @len bytes of a file. Returns 0 or a negative errno. */
int te_read_file(int fd, void *to, size_t len);

/* Moves @fd off the numbers of the standard streams, which a program may write to blindly. */
int te_above_stdio(int fd);

#endif /* LIBTE_FD_H */
