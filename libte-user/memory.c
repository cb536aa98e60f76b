// SPDX-License-Identifier: MIT
/* Recycling, so that a sync in a steady state calls neither malloc() nor mmap(). */

#include "thread.h"

/* Enough for a queue that keeps a hundred syncs in flight. */
#define MAX_CELLS 512
#define MAX_FRAMES 8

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

void te_block_keep_larger(struct block *block)
{
	struct block *smaller = block;

	if (te_self.spare->size < block->size) {
		smaller = te_self.spare;
		te_self.spare = block;
	}
	free(smaller);
}
