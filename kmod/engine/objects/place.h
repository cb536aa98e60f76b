/* SPDX-License-Identifier: GPL-2.0 */
/* The bytes of a directory by which all engines know a name in it. See TE_GUARD_PLACES. */
#ifndef TE_ENGINE_PLACE_H
#define TE_ENGINE_PLACE_H

#include "engine/port.h"

#define TE_FNV_BASIS 0xcbf29ce484222325ULL

/* FNV-1a. It has no key, as engines that know nothing of each other must agree on it. */
static inline u64 te_public_hash(u64 hash, const void *data, size_t len)
{
	for (const u8 *byte = data; len--; byte++)
		hash = (hash ^ *byte) * 0x100000001b3ULL;
	return hash;
}

/* The first of the TE_GUARD_PLACE_SPAN bytes that stand for a name with this public @hash. */
static inline s64 te_place_start_of(u64 hash)
{
	return TE_GUARD_PLACES +
	       (s64)((hash ^ hash >> 28) & 0xfffffff) * TE_GUARD_PLACE_SPAN;
}

/* The same for the file @leaf. */
static inline s64 te_place_start(const char *leaf)
{
	return te_place_start_of(
		te_public_hash(TE_FNV_BASIS, leaf, strlen(leaf)));
}

#endif /* TE_ENGINE_PLACE_H */
