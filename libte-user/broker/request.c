// SPDX-License-Identifier: MIT
/*
 * The broker can read neither the client's memory nor its descriptors, so an event takes
 * both along. It judges the event itself: what is wrong with one is passed on as it is.
 */

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "../fd.h"
#include "../thread.h"
#include "request.h"

#define FOREVER (1ULL << 62)
/* Few enough for a broker that is short of descriptors. */
#define FDS_PER_PACKET 32

/* A descriptor that an event uses. A channel or pool to act on needs no @file. */
struct use {
	int fd;
	bool file;
};

struct parcel {
	struct link *link;
	uint32_t total;
	unsigned int count;
	int fds[FDS_PER_PACKET];
	int err;
};

static void send_parcel(struct parcel *parcel)
{
	if (parcel->count && !parcel->err)
		parcel->err = te_link_attach(parcel->link, parcel->fds,
					     parcel->count);
	parcel->count = 0;
}

static uint32_t attach(struct parcel *parcel, int fd)
{
	if (parcel->count == FDS_PER_PACKET)
		send_parcel(parcel);
	parcel->fds[parcel->count++] = fd;
	return parcel->total++;
}

static int finish(struct parcel *parcel, struct wire_request *request)
{
	send_parcel(parcel);
	request->nr_attached = parcel->total;
	parcel->link->mailbox->request = *request;
	return parcel->err;
}

static struct token *token_for(struct link *link, uint64_t cookie)
{
	return &link->tokens[cookie % NR_TOKENS];
}

/* Returns false for a descriptor that is not open. */
static bool describe(struct parcel *parcel, struct use use,
		     struct wire_descriptor *entry)
{
	uint64_t cookie = te_socket_cookie(use.fd);
	const struct token *known = token_for(parcel->link, cookie);

	if (!cookie && errno == EBADF)
		return false;
	*entry = (struct wire_descriptor){ use.fd, WIRE_NOT_ATTACHED, cookie,
					   0 };
	if (cookie && known->cookie == cookie && !use.file)
		entry->token = known->token;
	else
		entry->attachment = attach(parcel, use.fd);
	return true;
}

void te_learn_tokens(struct link *link, const struct wire_request *request)
{
	const struct wire_descriptor *entry = (void *)link->mailbox->body;

	if (!request->nr_attached || request->size > WIRE_INLINE_MAX)
		return;
	for (uint32_t i = 0; i < request->nr_descriptors; i++, entry++)
		if (entry->token)
			*token_for(link, entry->cookie) =
				(struct token){ entry->cookie, entry->token };
}

int te_pack_files(struct link *link, struct wire_request *request,
		  const int *fds, unsigned int count)
{
	struct wire_descriptor *table = (void *)link->mailbox->body;
	struct parcel parcel = { .link = link };
	unsigned int i = 0;

	/* Only the object of an open or a recheck can be a handle, and must not be O_PATH. */
	if (count && request->op != WIRE_QUERY &&
	    !describe(&parcel, (struct use){ fds[i++], false }, table))
		return -EBADF;
	for (; i < count; i++)
		table[i] = (struct wire_descriptor){
			.number = fds[i],
			.attachment = attach(&parcel, fds[i]),
		};
	request->nr_descriptors = count;
	request->size = count * sizeof(*table);
	return finish(&parcel, request);
}

/* The broker refuses a literal that is over a limit before it looks at it. */
static bool travels(const struct link *link, const struct te_operand *operand)
{
	return operand->source == TE_SOURCE_LITERAL &&
	       operand->len <= link->info.max_message &&
	       operand->nr_fds <= link->info.max_fds;
}

static bool has_fd(const struct te_node *node)
{
	if (node->op == TE_OP_RECV && node->flags & TE_NODE_REPLY)
		return false;
	return node->fd || node->op == TE_OP_SEND || node->op == TE_OP_RECV ||
	       node->op >= TE_OP_READY;
}

static int by_number(const void *a, const void *b)
{
	const struct use *x = a, *y = b;

	/* Of one descriptor's uses, one that needs the file comes first. */
	return x->fd != y->fd ? (x->fd > y->fd) - (x->fd < y->fd) :
				y->file - x->file;
}

/* Stores each descriptor of the event once, in order. Returns their number. */
static size_t list_uses(const struct link *link, const struct te_node *nodes,
			uint32_t nr_nodes, struct use *uses)
{
	size_t count = 0, distinct = 0;

	for (const struct te_node *node = nodes; node < nodes + nr_nodes;
	     node++) {
		const struct te_operand *operand = &node->operand;
		const int *fds = (const int *)(uintptr_t)operand->fds;

		if (has_fd(node))
			uses[count++] = (struct use){ node->fd,
						      node->op == TE_OP_READY };
		for (int i = 0; i < operand->nr_fds && travels(link, operand);
		     i++)
			uses[count++] = (struct use){ fds[i], true };
	}
	if (count > 1)
		qsort(uses, count, sizeof(*uses), by_number);
	for (size_t i = 0; i < count; i++)
		if (uses[i].fd >= 0 && uses[i].fd < TE_FD_PLACEHOLDER &&
		    (!distinct || uses[i].fd != uses[distinct - 1].fd))
			uses[distinct++] = uses[i];
	return distinct;
}

static uint64_t broker_time(const struct link *link, uint64_t time)
{
	int64_t moved = (int64_t)time + link->clock_offset;

	if (!time || time >= FOREVER)
		return time;
	return moved > 0 ? moved : 1;
}

/* Copies @len bytes from the address @from to @body, at *@end. Returns where. */
static uint64_t append(char *body, uint64_t *end, uint64_t from, size_t len)
{
	uint64_t at = *end;

	if (!len)
		return 0;
	memcpy(body + at, (const void *)(uintptr_t)from, len);
	*end += len;
	return at;
}

static void write_nodes(const struct link *link, char *body,
			const struct wire_request *request,
			const struct te_node *nodes)
{
	uint64_t end = request->nr_descriptors * sizeof(struct wire_descriptor);
	struct te_node *copy = (struct te_node *)(body + end);

	end += request->nr_nodes * sizeof(*nodes);
	for (uint32_t i = 0; i < request->nr_nodes; i++) {
		struct te_node node = nodes[i];
		struct te_operand *operand = &node.operand;

		if (node.op == TE_OP_AFTER && node.flags & TE_NODE_ABSOLUTE)
			node.arg = broker_time(link, node.arg);
		if (travels(link, operand)) {
			operand->data =
				append(body, &end, operand->data, operand->len);
			operand->fds = append(body, &end, operand->fds,
					      operand->nr_fds * sizeof(int));
		}
		copy[i] = node;
	}
}

static void write_body(struct parcel *parcel, char *body,
		       struct wire_request *request,
		       const struct te_node *nodes, const struct use *uses,
		       size_t nr_uses)
{
	struct wire_descriptor *table = (struct wire_descriptor *)body;

	for (size_t i = 0; i < nr_uses; i++)
		request->nr_descriptors += describe(
			parcel, uses[i], &table[request->nr_descriptors]);
	write_nodes(parcel->link, body, request, nodes);
}

/* Makes a memfd of @size, and maps it. Returns it, or a negative errno. */
static int map_spill(uint64_t size, char **body)
{
	struct rlimit limit;
	int fd;

	/* Going over that limit would kill the program. */
	if (!getrlimit(RLIMIT_FSIZE, &limit) && size > limit.rlim_cur)
		return -EFBIG;
	fd = memfd_create("te-request", MFD_CLOEXEC);
	if (fd < 0)
		return -errno;
	*body = ftruncate(fd, size) ? MAP_FAILED :
				      mmap(NULL, size, PROT_READ | PROT_WRITE,
					   MAP_SHARED | MAP_POPULATE, fd, 0);
	if (*body != MAP_FAILED)
		return fd;
	te_close(fd);
	return -ENOMEM;
}

static int pack(struct link *link, struct wire_request *request,
		const struct te_node *nodes, const struct use *uses,
		size_t nr_uses)
{
	struct parcel parcel = { .link = link };
	char *body = (char *)link->mailbox->body;
	int spill, err;

	request->size += nr_uses * sizeof(struct wire_descriptor);
	if (request->size <= WIRE_INLINE_MAX) {
		write_body(&parcel, body, request, nodes, uses, nr_uses);
		return finish(&parcel, request);
	}
	if (request->size > link->info.user_quota || request->size > SIZE_MAX)
		return -EDQUOT;
	spill = map_spill(request->size, &body);
	if (spill < 0)
		return spill;
	write_body(&parcel, body, request, nodes, uses, nr_uses);
	munmap(body, request->size);
	attach(&parcel, spill);
	err = finish(&parcel, request);
	te_close(spill);
	return err;
}

int te_pack_event(struct link *link, struct wire_request *request,
		  const struct te_node *nodes)
{
	struct use few[16], *uses = few;
	size_t most = request->nr_nodes;
	int err;

	if (request->nr_nodes > link->info.max_nodes)
		return -E2BIG;
	request->deadline = broker_time(link, request->deadline);
	request->size = request->nr_nodes * sizeof(*nodes);
	for (uint32_t i = 0; i < request->nr_nodes; i++) {
		const struct te_operand *operand = &nodes[i].operand;

		if (!travels(link, operand))
			continue;
		if ((operand->len && !operand->data) ||
		    (operand->nr_fds && !operand->fds))
			return -EFAULT;
		request->size += operand->len + operand->nr_fds * sizeof(int);
		most += operand->nr_fds;
	}
	if (most > sizeof(few) / sizeof(*few))
		uses = malloc(most * sizeof(*uses));
	if (!uses)
		return -ENOMEM;
	err = pack(link, request, nodes, uses,
		   list_uses(link, nodes, request->nr_nodes, uses));
	if (uses != few)
		free(uses);
	return err;
}
