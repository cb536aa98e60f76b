// SPDX-License-Identifier: MIT
/* Recycling, so that a sync in a steady state calls neither malloc() nor mmap(). */

#include "thread.h"

#define MAX_CELLS 128
#define MAX_FRAMES 8
#define MIN_REPORT_SIZE 2048

/* Present under AddressSanitizer, even if only the program was built with it. */
extern int __asan_address_is_poisoned(const volatile void *address)
	__attribute__((weak));

void te_memory_start(void)
{
	/* Reuse would hide a use after free, and a leak's origin. */
	if (__asan_address_is_poisoned)
		return;
	te_self.recycles = true;
	te_self.cells.room = MAX_CELLS;
	te_self.frames.room = MAX_FRAMES;
}

static void cache_drain(struct cache *cache)
{
	while (cache->first) {
		void **mem = cache->first;

		cache->first = *mem;
		free(mem);
	}
	cache->room = 0;
}

void te_memory_stop(void)
{
	te_self.recycles = false;
	cache_drain(&te_self.cells);
	cache_drain(&te_self.frames);
	free(te_self.spare);
	te_self.spare = NULL;
}

struct block *te_block_new(size_t size)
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

struct block *te_block_spare(void)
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

void te_block_put(struct block *block)
{
	struct block *spare = te_self.spare;

	if (!block || !ref_put(&block->refs))
		return;
	if (block->size < MIN_REPORT_SIZE || !te_self.recycles ||
	    (spare && spare->size >= block->size)) {
		mem_put(block, sizeof(*block) + block->size);
		return;
	}
	te_self.spare = block;
	if (spare)
		free(spare);
}
