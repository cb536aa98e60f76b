/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kernel's vocabulary, for the engine in user space: here, and in its tests. One thread
 * runs it, so atomics are plain variables.
 */
#ifndef BROKER_VOCABULARY_H
#define BROKER_VOCABULARY_H

#include <assert.h>
#include <errno.h>
#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s16 s16;
typedef __s32 s32;
typedef __s64 s64;

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define container_of(ptr, type, member) \
	((type *)((char *)(ptr)-offsetof(type, member)))
#define array_index_nospec(index, size) (assert((index) < (size)), (index))
#define __uninitialized
#define __always_unused __attribute__((unused))
#undef __always_inline
#define __always_inline inline
#define likely(x) (x)
#define unlikely(x) (x)

/* As in the kernel, both sides must have the same type. */
#define PICK(a, op, b, x, y)           \
	({                             \
		__auto_type(x) = (a);  \
		__auto_type(y) = (b);  \
		(void)(&(x) == &(y));  \
		(x) op(y) ? (x) : (y); \
	})
#define min(a, b) PICK(a, <, b, min_a, min_b)
#define max(a, b) PICK(a, >, b, max_a, max_b)
#define min_t(type, a, b) min((type)(a), (type)(b))
#define max_t(type, a, b) max((type)(a), (type)(b))

static inline size_t roundup_pow_of_two(size_t n)
{
	assert(n);
	return n == 1 ? 1 : 2UL << (63 - __builtin_clzl(n - 1));
}

static inline void *ERR_PTR(long error)
{
	return (void *)error;
}

static inline long PTR_ERR(const void *ptr)
{
	return (long)ptr;
}

static inline bool IS_ERR(const void *ptr)
{
	return (unsigned long)ptr >= -4095UL;
}

/* Atomics */

#define READ_ONCE(x) (x)
#define WRITE_ONCE(x, value) ((x) = (value))
#define smp_load_acquire(ptr) (*(ptr))
#define smp_store_release(ptr, value) (*(ptr) = (value))
#define smp_mb() ((void)0)

typedef struct {
	int counter;
} atomic_t;

typedef struct {
	s64 counter;
} atomic64_t;

typedef struct {
	long counter;
} atomic_long_t;

#define atomic64_read(v) ((v)->counter)
#define atomic64_set(v, value) ((v)->counter = (value))
#define atomic64_sub(value, v) ((v)->counter -= (value))
#define atomic64_try_cmpxchg(v, old, new)                        \
	((v)->counter == *(old) ? (atomic64_set(v, new), true) : \
				  (*(old) = (v)->counter, false))
#define atomic64_read_acquire atomic64_read
#define atomic64_set_release atomic64_set
#define atomic_read atomic64_read
#define atomic_read_acquire atomic64_read
#define atomic_set atomic64_set
#define atomic_try_cmpxchg atomic64_try_cmpxchg
#define atomic_long_read atomic64_read
#define atomic_long_try_cmpxchg atomic64_try_cmpxchg
#define atomic_long_set atomic64_set
#define atomic_long_add(value, v) ((v)->counter += (value))
#define atomic_long_sub atomic64_sub

static inline int atomic_xchg(atomic_t *v, int value)
{
	int old = v->counter;

	v->counter = value;
	return old;
}

#define test_bit(nr, word) (!!(*(word) & (1UL << (nr))))
#define set_bit(nr, word) ((void)(*(word) |= 1UL << (nr)))
#define clear_bit(nr, word) ((void)(*(word) &= ~(1UL << (nr))))
#define clear_bit_unlock clear_bit

static inline bool test_and_set_bit(int nr, unsigned long *word)
{
	bool old = test_bit(nr, word);

	set_bit(nr, word);
	return old;
}

static inline bool test_and_clear_bit(int nr, unsigned long *word)
{
	bool old = test_bit(nr, word);

	clear_bit(nr, word);
	return old;
}

typedef struct {
	unsigned int count;
} refcount_t;

#define refcount_set(ref, n) ((ref)->count = (n))
#define refcount_read(ref) ((ref)->count)

static inline bool refcount_inc_not_zero(refcount_t *ref)
{
	return ref->count && ++ref->count;
}

static inline void refcount_inc(refcount_t *ref)
{
	assert(ref->count);
	ref->count++;
}

static inline bool refcount_dec_and_test(refcount_t *ref)
{
	assert(ref->count);
	return !--ref->count;
}

/* Lists */

struct list_head {
	struct list_head *next;
	struct list_head *prev;
};

#define list_first_entry(head, type, member) \
	container_of((head)->next, type, member)
#define list_for_each_entry(pos, head, member)                                \
	for (const struct list_head *pos##_at = (head)->next;                 \
	     pos##_at != (head) &&                                            \
	     ((pos) = container_of(pos##_at, __typeof__(*(pos)), member), 1); \
	     pos##_at = pos##_at->next)

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	head->next = head;
	head->prev = head;
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline void list_add(struct list_head *entry, struct list_head *after)
{
	assert(entry != after && entry != after->next);
	assert(after->next->prev == after);
	*entry = (struct list_head){ .next = after->next, .prev = after };
	after->next->prev = entry;
	after->next = entry;
}

static inline void list_add_tail(struct list_head *entry,
				 struct list_head *head)
{
	list_add(entry, head->prev);
}

static inline void list_del(struct list_head *entry)
{
	assert(entry->next->prev == entry && entry->prev->next == entry);
	entry->next->prev = entry->prev;
	entry->prev->next = entry->next;
	*entry = (struct list_head){};
}

static inline void list_del_init(struct list_head *entry)
{
	list_del(entry);
	INIT_LIST_HEAD(entry);
}

static inline void list_splice_tail_init(struct list_head *list,
					 struct list_head *head)
{
	if (list_empty(list))
		return;
	list->next->prev = head->prev;
	head->prev->next = list->next;
	list->prev->next = head;
	head->prev = list->prev;
	INIT_LIST_HEAD(list);
}

#endif /* BROKER_VOCABULARY_H */
