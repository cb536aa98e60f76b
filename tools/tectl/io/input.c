// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "kernel.h"
#include "message.h"

/* Pages that are never touched cost nothing, so the buffer need not grow. */
char *read_bounded(FILE *in, size_t limit, size_t *len)
{
	char *data = must(malloc(limit + 1));

	*len = fread(data, 1, limit + 1, in);
	if (!ferror(in))
		return data;
	free(data);
	return NULL;
}

te_value read_message(const char *argument)
{
	te_value message;
	size_t len;
	char *data;

	if (argument) {
		message = te_str(argument);
	} else {
		data = read_bounded(stdin, limits()->max_message, &len);
		if (!data)
			die_errno("read standard input");
		message = te_borrow(data, len);
	}
	if (message.len > limits()->max_message)
		die_te(-EMSGSIZE);
	return message;
}

/* A file rather than a pipe: the command reads it when it likes, or never. */
int file_with(te_value message)
{
	int fd = memfd_create("request", MFD_CLOEXEC);

	if (fd >= 0 && (!write_all(fd, message.data, message.len) ||
			lseek(fd, 0, SEEK_SET))) {
		close(fd);
		return -1;
	}
	return fd;
}
