// SPDX-License-Identifier: MIT
/*
 * All that can be checked is checked before the commit. But a disk can still
 * fill and an exec can still fail, and by then the sender has gone its way.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "message.h"

static te_value *messages;
static size_t nr_messages;

bool save_in_file(te_value message, char **path)
{
	const char *dir = getenv("TMPDIR");
	int fd, error;

	if (asprintf(path, "%s/tectl-message.XXXXXX",
		     dir && *dir ? dir : "/tmp") < 0) {
		*path = NULL;
		return false;
	}
	fd = mkstemp(*path);
	if (fd < 0)
		return false;
	if (write_all(fd, message.data, message.len) && !close(fd))
		return true;
	error = errno;
	unlink(*path);
	errno = error;
	return false;
}

void save_message(te_value message)
{
	char *path;

	if (save_in_file(message, &path))
		complain("the message that was received is saved in %s", path);
	else
		complain(
			"the message that was received is lost: cannot write %s: %s",
			path ?: "a file", explain(errno));
	free(path);
}

static void save_all(void)
{
	for (size_t i = 0; i < nr_messages; i++)
		save_message(messages[i]);
}

void message_received(const void *data, size_t len)
{
	if (!messages)
		atexit(save_all);
	messages = must(
		reallocarray(messages, nr_messages + 1, sizeof(*messages)));
	messages[nr_messages++] = te_bytes(data, len);
}

void messages_delivered(void)
{
	nr_messages = 0;
}
