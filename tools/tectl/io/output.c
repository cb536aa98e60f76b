// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/options.h"
#include "base/text.h"
#include "message.h"

/* The key of the option that chose it; 0 for a newline. */
static int ending;
static bool escaped;
/* Output is a pipe or a socket, which can fill up and lose its reader. */
static bool has_reader;

static struct {
	FILE *stream;
	char *data;
	size_t len;
} buffer;

void set_ending(int key)
{
	if (ending && ending != key)
		die_usage("--raw and -z cannot be combined");
	ending = key;
}

static void carry_on(int signal)
{
	(void)signal;
}

/* Make the write fail instead. Unlike SIG_IGN, a handler does not outlive exec. */
static void survive(int number)
{
	if (signal(number, carry_on) == SIG_IGN)
		signal(number, SIG_IGN);
}

void prepare_output(void)
{
	int flags = fcntl(STDOUT_FILENO, F_GETFL);
	struct stat st;

	if (flags < 0 || (flags & O_ACCMODE) == O_RDONLY ||
	    fstat(STDOUT_FILENO, &st))
		die_output(EBADF);
	/* This finds /dev/full and a terminal that has hung up. */
	if (S_ISCHR(st.st_mode) && write(STDOUT_FILENO, "", 0) < 0)
		die_output(errno);

	has_reader = S_ISFIFO(st.st_mode) || S_ISSOCK(st.st_mode);
	escaped = ending != OPT_RAW && isatty(STDOUT_FILENO);
	survive(SIGPIPE);
	survive(SIGXFSZ);
}

static void reader_gone(te_value value, const void *env)
{
	(void)value;
	(void)env;
	die_output(EPIPE);
}

te_event *unless_reader_gone(te_event *event)
{
	if (!has_reader)
		return event;
	return te_prefer(te_on_commit(te_ready(STDOUT_FILENO, POLLERR),
				      reader_gone, TE_NO_ENV),
			 event);
}

te_event *when_writable(te_event *event)
{
	if (!has_reader)
		return event;
	return te_seq(te_ready(STDOUT_FILENO, POLLOUT), event);
}

FILE *pending(void)
{
	if (!buffer.stream)
		buffer.stream = must(open_memstream(&buffer.data, &buffer.len));
	return buffer.stream;
}

bool write_all(int fd, const void *data, size_t len)
{
	struct pollfd room = { .fd = fd, .events = POLLOUT };

	for (size_t done = 0; done < len;) {
		ssize_t written =
			write(fd, (const char *)data + done, len - done);

		if (written >= 0)
			done += written;
		else if (errno == EAGAIN)
			poll(&room, 1, -1);
		else
			return false;
	}
	return true;
}

void write_pending(void)
{
	if (fflush(pending()) || ferror(pending()))
		die_no_memory();
	if (!write_all(STDOUT_FILENO, buffer.data, buffer.len))
		die_output(errno);
	rewind(pending());
}

void put_text(const char *text, size_t len)
{
	size_t done = 0;

	if (!escaped) {
		fwrite(text, 1, len, pending());
		return;
	}
	for (size_t at = 0; at < len; at++) {
		if (text[at] != '\n' && text[at] != '\t')
			continue;
		put_escaped(pending(), text + done, at - done);
		fputc(text[at], pending());
		done = at + 1;
	}
	put_escaped(pending(), text + done, len - done);
}

void put_message(const char *text, size_t len)
{
	put_text(text, len);
	if (ending == 'z')
		fputc(0, pending());
	else if (!ending && (!len || text[len - 1] != '\n'))
		fputc('\n', pending());
}
