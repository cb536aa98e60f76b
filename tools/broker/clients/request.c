// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <unistd.h>

#include "clients/request.h"
#include "objects/handle.h"

#define MAX_DESCRIPTORS (1U << 17)

static struct request *submitted;

void request_clear(struct request *request)
{
	while (request->nr_files)
		file_put(request->files[--request->nr_files]);
	free(request->files);
	if (request->table != request->few)
		free(request->table);
	request->files = NULL;
	request->table = NULL;
	request->spill = NULL;
	request->lost = 0;
	request->met_stale = false;
	submitted = NULL;
}

void request_add_fd(struct request *request, u32 parcel, int fd,
		    struct user *user)
{
	struct file *file = file_adopt(fd, user), **files = NULL;

	if (parcel != request->parcel)
		request_clear(request);
	request->parcel = parcel;
	if (te_charge(&user->account, 0))
		request->lost = -EDQUOT;
	if (file && !request->lost)
		files = reallocarray(request->files,
				     roundup_pow_of_two(request->nr_files + 1),
				     sizeof(*files));
	if (files) {
		request->files = files;
		files[request->nr_files++] = file;
	} else {
		request->lost = request->lost ?: -ENOMEM;
		file_put(file);
	}
}

void request_lose(struct request *request, u32 parcel, int err)
{
	request_clear(request);
	request->parcel = parcel;
	request->lost = err;
}

static int copy_body(const struct request *request, void *to, u64 from,
		     size_t len)
{
	if (from > request->head.size || len > request->head.size - from)
		return -EFAULT;
	if (!request->spill) {
		memcpy(to, request->mailbox->body + from, len);
		return 0;
	}
	return pread(held_fd(&request->spill->held), to, len, from) ==
			       (ssize_t)len ?
		       0 :
		       -EFAULT;
}

/* Only memory has seals, and a read from memory does not wait. */
static int find_spill(struct request *request)
{
	struct file *last;

	if (!request->nr_files)
		return -EPROTO;
	last = request->files[request->nr_files - 1];
	if (last->type != FILE_UNSEEN ||
	    fcntl(last->held.number, F_GET_SEALS) < 0)
		return -EPROTO;
	file_settle(last, FILE_PLAIN);
	request->spill = last;
	return 0;
}

/* Tells the client the token of each handle that it has shown. */
static void hand_out_tokens(const struct request *request)
{
	struct wire_descriptor *theirs = (void *)request->mailbox->body;

	for (u32 i = 0; i < request->head.nr_descriptors; i++) {
		const struct file *file = request_file(request, i);

		if (file && file->handle)
			theirs[i].token = file->handle->token;
	}
}

static int read_table(struct request *request)
{
	u32 count = request->head.nr_descriptors;
	size_t size = (size_t)count * sizeof(*request->table);

	if (count > MAX_DESCRIPTORS)
		return -E2BIG;
	request->table = count <= ARRAY_SIZE(request->few) ? request->few :
							     malloc(size);
	if (!request->table)
		return -ENOMEM;
	if (copy_body(request, request->table, 0, size))
		return -EPROTO;
	if (request->nr_files && !request->spill)
		hand_out_tokens(request);
	return 0;
}

int request_read(struct request *request, struct wire_mailbox *mailbox,
		 u32 number)
{
	const struct wire_request *head = &request->head;

	if (request->parcel != number)
		request_clear(request);
	request->mailbox = mailbox;
	request->head = mailbox->request;
	/* The compiler must not go back to the mailbox for a field. */
	atomic_signal_fence(memory_order_seq_cst);

	if (request->lost)
		return request->lost;
	if (head->nr_attached != request->nr_files)
		return -EPROTO;
	for (size_t i = 0; i < ARRAY_SIZE(head->reserved); i++)
		if (head->reserved[i])
			return -EOPNOTSUPP;
	if (head->size > WIRE_INLINE_MAX && find_spill(request))
		return -EPROTO;
	return read_table(request);
}

struct file *request_file(const struct request *request, u32 index)
{
	if (index >= request->head.nr_descriptors ||
	    request->table[index].attachment >= request->nr_files)
		return NULL;
	return request->files[request->table[index].attachment];
}

struct handle *request_handle(struct request *request, u32 index)
{
	const struct file *file = request_file(request, index);
	struct handle *handle;

	if (file) {
		request->met_stale |= file->type == FILE_STALE;
		return file->handle;
	}
	if (index >= request->head.nr_descriptors)
		return ERR_PTR(-EBADF);
	handle = handle_find(request->table[index].cookie);
	if (!handle || handle->token != request->table[index].token)
		return ERR_PTR(-EBADF);
	return handle;
}

u64 request_submit(struct request *request)
{
	submitted = request;
	return request->head.nr_descriptors * sizeof(*request->table);
}

int te_port_copy(void *to, u64 from, size_t len)
{
	return len ? copy_body(submitted, to, from, len) : 0;
}

static int by_number(const void *number, const void *entry)
{
	int a = *(const int *)number;
	int b = ((const struct wire_descriptor *)entry)->number;

	return (a > b) - (a < b);
}

/* Beyond the table, if the descriptor is not in it. */
static u32 index_of(int fd)
{
	const struct wire_descriptor *entry =
		bsearch(&fd, submitted->table, submitted->head.nr_descriptors,
			sizeof(*entry), by_number);

	return entry ? entry - submitted->table : MAX_DESCRIPTORS;
}

struct file *te_port_get_file(int fd)
{
	struct file *file = request_file(submitted, index_of(fd));

	if (!file)
		return NULL;
	submitted->met_stale |= file->type == FILE_STALE;
	return file->type == FILE_STALE ? NULL : file_get(file);
}

struct te_object *te_port_get_object(int fd, u32 *rights,
				     struct te_holder **holder)
{
	struct handle *handle = request_handle(submitted, index_of(fd));

	if (!handle || IS_ERR(handle))
		return (struct te_object *)handle;
	*rights = handle_rights(handle);
	*holder = handle->holder;
	if (*holder)
		te_port_get_holder(*holder);
	return te_object_get(&handle->resource->object);
}
