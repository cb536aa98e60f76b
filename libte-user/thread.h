/* SPDX-License-Identifier: MIT */
/* What the library keeps for each thread, and the memory that it recycles there. */
#ifndef LIBTE_THREAD_H
#define LIBTE_THREAD_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "transport.h"

/* Most events, results and syncs fit a cell, and most compiled events a frame. */
#define CELL_SIZE 192
#define FRAME_SIZE 1024
#define MIN_REPORT_SIZE 2048

struct cache {
	void *first;
	unsigned int room;
};

/**
 * struct thread - the library's state in one thread
 * @context: its way to the engine
 * @known: it is in the list of threads, and will be cleaned up at its exit
 * @recycles: it may keep memory for reuse
 * @speculating: a continuation is running
 * @last_id: the id of its latest sync
 * @cells: free memory of CELL_SIZE
 * @frames: free memory of FRAME_SIZE
 * @spare: the largest free buffer for reports
 * @report_size: the size for a new buffer, learnt from the last large report
 * @held: the syncs that wait for te_fetch(), oldest first
 * @link: in the list of threads
 */
struct thread {
	struct context context;
	bool known;
	bool recycles;
	bool speculating;
	uint64_t last_id;
	struct cache cells;
	struct cache frames;
	struct block *spare;
	size_t report_size;
	struct sync *held;
	LIST_ENTRY(thread) link;
};

/* glibc keeps room for this model even under dlopen(), and it saves a call per use. */
#ifdef __GLIBC__
#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))
#else
#define THREAD_LOCAL _Thread_local
#endif

extern THREAD_LOCAL struct thread te_self;

static inline struct cache *cache_for(size_t size)
{
	return size <= CELL_SIZE ? &te_self.cells : &te_self.frames;
}

static inline void *mem_get(size_t size)
{
	struct cache *cache = cache_for(size);
	void **mem = cache->first;

	if (size > FRAME_SIZE)
		return malloc(size);
	if (!mem)
		return malloc(size <= CELL_SIZE ? CELL_SIZE : FRAME_SIZE);
	cache->first = *mem;
	cache->room++;
	return mem;
}

/* @size is what mem_get() was given, in any thread. */
static inline void mem_put(void *mem, size_t size)
{
	struct cache *cache = cache_for(size);

	if (size > FRAME_SIZE || !cache->room) {
		free(mem);
		return;
	}
	*(void **)mem = cache->first;
	cache->first = mem;
	cache->room--;
}

/* Drops a reference, and tells if it was the last. A sole owner needs no atomic write. */
static inline bool ref_put(atomic_uint *refs)
{
	return atomic_load_explicit(refs, memory_order_acquire) == 1 ||
	       atomic_fetch_sub_explicit(refs, 1, memory_order_acq_rel) == 1;
}

static inline void ref_get(atomic_uint *refs)
{
	atomic_fetch_add_explicit(refs, 1, memory_order_relaxed);
}

/* Bytes that reports are read into, and that results share. */
struct block {
	atomic_uint refs;
	size_t size;
	_Alignas(8) char bytes[];
};

static inline struct block *te_block_new(size_t size)
{
	struct block *block;

	if (size > SIZE_MAX - sizeof(*block))
		return NULL;
	block = mem_get(sizeof(*block) + size);
	if (block) {
		atomic_init(&block->refs, 1);
		block->size = size;
	}
	return block;
}

/* A block for a report of unknown size. */
static inline struct block *te_block_spare(void)
{
	struct block *block = te_self.spare;
	size_t size = te_self.report_size;

	if (!block)
		return te_block_new(size > MIN_REPORT_SIZE ? size :
							     MIN_REPORT_SIZE);
	te_self.spare = NULL;
	atomic_init(&block->refs, 1);
	return block;
}

/* Keeps the larger of @block and the spare, and frees the other. */
void te_block_keep_larger(struct block *block);

static inline void te_block_put(struct block *block)
{
	if (!block || !ref_put(&block->refs))
		return;
	if (block->size < MIN_REPORT_SIZE || !te_self.recycles)
		mem_put(block, sizeof(*block) + block->size);
	else if (te_self.spare)
		te_block_keep_larger(block);
	else
		te_self.spare = block;
}

void te_memory_start(void);
void te_memory_stop(void);

#endif /* LIBTE_THREAD_H */
