/* SPDX-License-Identifier: MIT */
/* Packets with descriptors, for both ends of the wire. None is a cancellation point. */
#ifndef LIBTE_BROKER_PACKET_H
#define LIBTE_BROKER_PACKET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "wire.h"

/* What came with a packet. It is @cut if the process had no room for the rest. */
struct enclosure {
	unsigned int count;
	bool cut;
	int fds[WIRE_MAX_FDS];
};

/* Returns 0 or a negative errno. @flags are those of send(). */
int te_packet_send(int socket, const void *data, size_t len, const int *fds,
		   unsigned int count, int flags);

/* Returns the length, 0 at the end, or a negative errno. The descriptors are close-on-exec. */
long te_packet_receive(int socket, void *data, size_t len,
		       struct enclosure *enclosure, int flags);

/* A number that no other socket has had since the boot; or 0, with errno set. */
uint64_t te_socket_cookie(int fd);

/* The key of the object if @fd is a handle, of any broker; otherwise 0. */
uint64_t te_handle_key(int fd);

#endif /* LIBTE_BROKER_PACKET_H */
