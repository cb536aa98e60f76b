/* SPDX-License-Identifier: MIT */
/*
 * One virtio serial port carries the command's three streams and its status,
 * as frames. A bare port could not tell the end of input from a pause.
 */
#ifndef VM_FRAME_H
#define VM_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum frame_type {
	/* To the guest */
	FRAME_STDIN, /* answers FRAME_WANT_STDIN; empty at the end of input */
	FRAME_CLOSE, /* nobody reads this stream: one byte, its frame type */
	FRAME_WINSIZE, /* struct winsize */

	/* To the host */
	FRAME_STDOUT,
	FRAME_STDERR,
	FRAME_WANT_STDIN, /* so unread input never blocks the port */
	FRAME_HEARTBEAT,
	FRAME_EXIT, /* one byte, the status as a shell reports it */
};

#define HEARTBEAT_MS 5000

/* The runner itself failed, as with env(1) and timeout(1). */
#define EXIT_RUNNER 125

struct frame {
	uint32_t type;
	uint32_t len;
	unsigned char data[32760];
};

bool write_all(int fd, const void *buf, size_t len);
bool frame_send(int fd, enum frame_type type, const void *data, size_t len);
bool frame_recv(int fd, struct frame *frame);

#endif /* VM_FRAME_H */
