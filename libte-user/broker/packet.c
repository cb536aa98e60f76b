// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include "packet.h"

union control {
	struct cmsghdr head;
	char room[CMSG_SPACE(WIRE_MAX_FDS * sizeof(int))];
};

int te_packet_send(int socket, const void *data, size_t len, const int *fds,
		   unsigned int count, int flags)
{
	struct iovec bytes = { (void *)data, len };
	struct msghdr message = { .msg_iov = &bytes, .msg_iovlen = 1 };
	union control control;

	if (count) {
		message.msg_control = &control;
		message.msg_controllen = CMSG_SPACE(count * sizeof(*fds));
		memset(&control, 0, message.msg_controllen);
		control.head.cmsg_level = SOL_SOCKET;
		control.head.cmsg_type = SCM_RIGHTS;
		control.head.cmsg_len = CMSG_LEN(count * sizeof(*fds));
		memcpy(CMSG_DATA(&control.head), fds, count * sizeof(*fds));
	}
	while (syscall(SYS_sendmsg, socket, &message, flags | MSG_NOSIGNAL) < 0)
		if (errno != EINTR)
			return -errno;
	return 0;
}

long te_packet_receive(int socket, void *data, size_t len,
		       struct enclosure *enclosure, int flags)
{
	struct iovec bytes = { data, len };
	union control control;
	struct msghdr message = {
		.msg_iov = &bytes,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = sizeof(control),
	};
	long got;

	enclosure->count = 0;
	enclosure->cut = false;
	control.head = (struct cmsghdr){ 0 };
	/* A peer that left packets unread is reported once, ahead of those that it sent. */
	do
		got = syscall(SYS_recvmsg, socket, &message,
			      flags | MSG_CMSG_CLOEXEC);
	while (got < 0 && errno == ECONNRESET);
	if (got < 0)
		return -errno;

	enclosure->cut = message.msg_flags & MSG_CTRUNC;
	if (message.msg_controllen && control.head.cmsg_type == SCM_RIGHTS) {
		size_t size = control.head.cmsg_len - CMSG_LEN(0);

		enclosure->count = size / sizeof(int);
		memcpy(enclosure->fds, CMSG_DATA(&control.head), size);
	}
	return got;
}

uint64_t te_socket_cookie(int fd)
{
	uint64_t cookie;
	socklen_t len = sizeof(cookie);

	return getsockopt(fd, SOL_SOCKET, SO_COOKIE, &cookie, &len) ? 0 :
								      cookie;
}

uint64_t te_handle_key(int fd)
{
	const size_t prefix = strlen(WIRE_HANDLE_PREFIX);
	struct sockaddr_un address = { 0 };
	socklen_t len = sizeof(address) - 1;

	if (getsockname(fd, (struct sockaddr *)&address, &len) ||
	    address.sun_family != AF_UNIX || address.sun_path[0] ||
	    memcmp(address.sun_path + 1, WIRE_HANDLE_PREFIX, prefix))
		return 0;
	return strtoull(address.sun_path + 1 + prefix, NULL, 16);
}
