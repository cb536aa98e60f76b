// SPDX-License-Identifier: MIT
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "frame.h"

#define HEADER_SIZE offsetof(struct frame, data)

bool write_all(int fd, const void *buf, size_t len)
{
	struct pollfd pfd = { .fd = fd, .events = POLLOUT };

	while (len) {
		ssize_t n = write(fd, buf, len);

		if (n < 0 && errno == EAGAIN && poll(&pfd, 1, -1) > 0)
			continue;
		if (n < 0)
			return false;
		buf += n;
		len -= n;
	}
	return true;
}

static bool read_all(int fd, void *buf, size_t len)
{
	while (len) {
		ssize_t n = read(fd, buf, len);

		if (n <= 0)
			return false;
		buf += n;
		len -= n;
	}
	return true;
}

bool frame_send(int fd, enum frame_type type, const void *data, size_t len)
{
	struct frame frame;

	frame.type = type;
	frame.len = len;
	if (len)
		memcpy(frame.data, data, len);
	return write_all(fd, &frame, HEADER_SIZE + len);
}

bool frame_recv(int fd, struct frame *frame)
{
	return read_all(fd, frame, HEADER_SIZE) &&
	       frame->len <= sizeof(frame->data) &&
	       read_all(fd, frame->data, frame->len);
}
