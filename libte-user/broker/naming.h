/* SPDX-License-Identifier: MIT */
/* What a broker is sent of a file that names an object. It opens no path itself. */
#ifndef LIBTE_BROKER_NAMING_H
#define LIBTE_BROKER_NAMING_H

#include <linux/te.h>
#include <stdbool.h>

/**
 * struct naming - the descriptors of a request, as WIRE_OPEN describes them
 * @fds: the file, and those of its directories that could be opened
 * @count: their number
 * @borrowed: the first is the program's own
 */
struct naming {
	int fds[3];
	unsigned int count;
	bool borrowed;
};

/* Returns 0 or -EMFILE. Either way, @naming is to be closed. */
int te_naming_open(struct naming *naming, int file, enum te_kind kind);
void te_naming_close(const struct naming *naming);

/* The directory that @file is in, or was in; or a negative errno. */
int te_open_directory(int file);

#endif /* LIBTE_BROKER_NAMING_H */
