/* SPDX-License-Identifier: MIT */
/* Opening and closing descriptors without being a cancellation point. */
#ifndef LIBTE_FD_H
#define LIBTE_FD_H

#include <stddef.h>

/* Returns a descriptor that is close-on-exec, or a negative errno. */
int te_open_file(const char *path, int flags);

void te_close(int fd);

/* Reads the first @len bytes of a file. Returns 0 or a negative errno. */
int te_read_file(int fd, void *to, size_t len);

/* Moves @fd off the numbers of the standard streams, which a program may write to blindly. */
int te_above_stdio(int fd);

#endif /* LIBTE_FD_H */
