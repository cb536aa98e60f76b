/* SPDX-License-Identifier: MIT */
/* Values. Part of <te.h>. */
#ifndef LIBTE_TE_VALUE_H
#define LIBTE_TE_VALUE_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/**
 * struct te_value - a message, or what an event yields
 * @data: the bytes. In a value that the library hands over they are aligned to 8, and
 *	followed by a NUL.
 * @len: the number of bytes
 * @fds: the descriptors
 * @nr_fds: the number of descriptors
 * @aux: an extra number. After te_meet() it is this sync's rank, after te_ready() the
 *	poll events, and after te_take() how the previous lease ended.
 * @pid: with TE_RECV_SENDER, the sender's pid, or 0 if it has none in this namespace
 * @uid: with TE_RECV_SENDER, its real user; otherwise -1
 * @gid: with TE_RECV_SENDER, its real group; otherwise -1
 * @form: private
 * @hidden: private
 *
 * Most values only point at bytes and descriptors that somebody else owns. The exception
 * is a result, which is a value that te_sync() or a similar function stores for its
 * caller. A result owns its bytes and descriptors until te_value_free() is called. A value
 * that is given to a callback is valid until the callback returns. A structure filled with
 * zeros is an empty value.
 */
typedef struct te_value {
	const void *data;
	size_t len;
	const int *fds;
	unsigned int nr_fds;
	unsigned int aux;
	pid_t pid;
	uid_t uid;
	gid_t gid;
	unsigned int form;
	union {
		int64_t number;
		void *block;
	} hidden;
} te_value;

/**
 * te_nothing() - the empty value
 *
 * Return: a value with no bytes and no descriptors.
 */
te_value te_nothing(void);

#define TE_VALUE(x) te_bytes(&(x), sizeof(x))

/**
 * te_bytes() - a value of any bytes
 * @data: the bytes
 * @len: how many
 *
 * ``TE_VALUE(x)`` is short for ``te_bytes(&x, sizeof(x))``.
 *
 * Return: a value that points at @data.
 */
te_value te_bytes(const void *data, size_t len);

/**
 * te_str() - a value of text
 * @text: a string, whose NUL is left out
 *
 * Return: a value that points at @text.
 */
te_value te_str(const char *text);

/**
 * te_int() - a number as decimal text, which te_if() and shell scripts understand
 * @number: the number
 *
 * Return: a value to pass to a constructor or to te_value_set(). They write out the
 * digits, so do not read the bytes of this value itself.
 */
te_value te_int(int64_t number);

/**
 * te_borrow() - bytes that constructors do not copy, for large messages
 * @data: the bytes, which must stay as they are while an event that holds them exists
 * @len: how many
 *
 * Return: a value that points at @data.
 */
te_value te_borrow(const void *data, size_t len);

/**
 * te_with_fds() - add descriptors to a value
 * @value: the bytes; not te_current() or te_var()
 * @fds: the descriptors, which replace any that @value has. The caller still owns
 *	them.
 * @nr_fds: how many
 *
 * Only a receive with TE_RECV_FDS takes such a message. Descriptors of /dev/te, of Unix
 * sockets and of io_uring rings cannot be sent, and a sync that tries fails with EPERM.
 *
 * Return: a value that points at @fds.
 */
te_value te_with_fds(te_value value, const int *fds, unsigned int nr_fds);

/**
 * te_current() - stand for what the previous step yielded
 *
 * ``te_seq(te_recv(a), te_send(b, te_current()))`` forwards a message inside the kernel.
 *
 * Return: a value that only constructors can use.
 */
te_value te_current(void);

/**
 * te_var() - stand for what te_bind() bound earlier on the path
 * @var: the variable. If a path reaches a variable that it has not bound, the sync is
 *	aborted with ENODATA.
 *
 * Return: a value that only constructors can use.
 */
te_value te_var(unsigned int var);

/**
 * te_to_int() - read a value as decimal text
 * @value: digits, perhaps with a sign and with white space around them
 * @number: where to store the number
 *
 * Return: 0, -EINVAL if @value is something else, or -ERANGE.
 */
int te_to_int(te_value value, int64_t *number);

/**
 * te_value_set() - replace a result with a copy of a value
 * @result: a result or an empty value, which is freed
 * @value: what to copy, which may point into @result. Its descriptors are duplicated.
 *
 * Return: 0; or -ENOMEM, -EMFILE, -EBADF or -EINVAL, with @result as it was.
 */
int te_value_set(te_value *result, te_value value);

/**
 * te_keep_fd() - take a descriptor out of a result
 * @value: a result, or the value given to a te_on_commit() action
 * @index: the position of the descriptor in @value, which holds -1 there afterwards
 *
 * Return: the descriptor, which the caller must close, or -EBADF if @value owns no
 * descriptor at @index.
 */
int te_keep_fd(te_value value, unsigned int index);

/**
 * te_value_free() - free a result, and close the descriptors left in it
 * @result: the result, which is empty afterwards. It may be NULL, or a value that owns
 *	nothing.
 */
void te_value_free(te_value *result);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif /* LIBTE_TE_VALUE_H */
