/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Copies to and from user space. Most are a few words, for which the calls and
 * checks of copy_from_user() cost more than the copy, so those are made in line.
 */
#ifndef TE_COPY_H
#define TE_COPY_H

#include <linux/uaccess.h>

static __always_inline bool te_is_few_words(const void *kernel, size_t len)
{
	return len <= 384 && IS_ALIGNED((unsigned long)kernel | len, 8);
}

/* Both return 0 or -EFAULT. */
static __always_inline int te_copy_in(void *to, const void __user *from,
				      size_t len)
{
	if (!te_is_few_words(to, len))
		return copy_from_user(to, from, len) ? -EFAULT : 0;
	might_fault();
	if (should_fail_usercopy() || !user_read_access_begin(from, len))
		return -EFAULT;
	for (size_t i = 0; i < len / 8; i++)
		unsafe_get_user(((u64 *)to)[i], (const u64 __user *)from + i,
				fault);
	user_read_access_end();
	return 0;
fault:
	user_read_access_end();
	return -EFAULT;
}

static __always_inline int te_copy_out(void __user *to, const void *from,
				       size_t len)
{
	if (!te_is_few_words(from, len))
		return copy_to_user(to, from, len) ? -EFAULT : 0;
	might_fault();
	if (should_fail_usercopy() || !user_write_access_begin(to, len))
		return -EFAULT;
	for (size_t i = 0; i < len / 8; i++)
		unsafe_put_user(((const u64 *)from)[i], (u64 __user *)to + i,
				fault);
	user_write_access_end();
	return 0;
fault:
	user_write_access_end();
	return -EFAULT;
}

/* Copy an ioctl's structure, which starts with its size. */
static __always_inline int te_copy_args(void *args, size_t size,
					const void __user *from)
{
	u32 given;
	int zeroed;

	if (te_copy_in(args, from, size))
		return -EFAULT;
	given = *(u32 *)args;
	if (given <= size)
		return given == size ? 0 : -EINVAL;
	if (given > PAGE_SIZE)
		return -E2BIG;
	zeroed = check_zeroed_user(from + size, given - size);
	return zeroed > 0 ? 0 : zeroed ?: -E2BIG;
}

#endif /* TE_COPY_H */
