// SPDX-License-Identifier: GPL-2.0
#include <sys/random.h>
#include <time.h>

#include "base/port.h"

static u64 hash_key[2];

int port_init(void)
{
	return getrandom(hash_key, sizeof(hash_key), 0) < 0 ? -errno : 0;
}

static u64 rotate(u64 word, int bits)
{
	return word << bits | word >> (64 - bits);
}

static void half_round(u64 *a, u64 *b, u64 *c, u64 *d, int s, int t)
{
	*a += *b;
	*c += *d;
	*b = rotate(*b, s) ^ *a;
	*d = rotate(*d, t) ^ *c;
	*a = rotate(*a, 32);
}

static void rounds(u64 v[4], int count)
{
	while (count--) {
		half_round(&v[0], &v[1], &v[2], &v[3], 13, 16);
		half_round(&v[2], &v[1], &v[0], &v[3], 17, 21);
	}
}

static void absorb(u64 v[4], u64 word)
{
	v[3] ^= word;
	rounds(v, 2);
	v[0] ^= word;
}

/* SipHash-2-4, as in the module. The broker must build with a C library alone. */
u64 te_port_hash(const void *data, size_t len)
{
	u64 v[4] = { hash_key[0] ^ 0x736f6d6570736575,
		     hash_key[1] ^ 0x646f72616e646f6d,
		     hash_key[0] ^ 0x6c7967656e657261,
		     hash_key[1] ^ 0x7465646279746573 };
	const u8 *bytes = data;
	u64 word, last = (u64)len << 56;

	for (; len >= sizeof(word);
	     len -= sizeof(word), bytes += sizeof(word)) {
		memcpy(&word, bytes, sizeof(word));
		absorb(v, word);
	}
	while (len--)
		last |= (u64)bytes[len] << 8 * len;
	absorb(v, last);
	v[2] ^= 0xff;
	rounds(v, 4);
	return v[0] ^ v[1] ^ v[2] ^ v[3];
}

u64 random_number(void)
{
	static u64 counter;

	counter++;
	return te_port_hash(&counter, sizeof(counter));
}

void te_port_lock(struct te_latch *latch)
{
	latch->held = true;
}

void te_port_unlock(struct te_latch *latch)
{
	latch->held = false;
}

void te_port_assert_locked(const struct te_latch *latch)
{
	assert(latch->held);
}

void *te_port_alloc(size_t size)
{
	return malloc(size);
}

void te_port_free(void *ptr, size_t size)
{
	free(ptr);
}

u64 te_port_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

u64 te_port_roughly_now(void)
{
	return te_port_now();
}

/* The library has put it on the broker's clock. */
u64 te_port_time(u64 absolute)
{
	return absolute;
}

/* A search stops by itself after a slice, and others are served then. */
void te_port_relax(void)
{
}
