// SPDX-License-Identifier: MIT
#include <bpf/bpf.h>
#include <unistd.h>

#include "bench.h"

#define NR_KEYS 16

/* A message is its number times 256, plus its key: the first byte, or the last. */
#define KEY_OFFSET (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 0 : 7)

/* Keys come in no order, or the oldest receiver would always be the right one. */
static uint64_t message_number(uint64_t n)
{
	uint64_t hash = n * 0x9e3779b97f4a7c15;

	hash = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15;
	return n << 8 | (hash >> 32) % NR_KEYS;
}

static bool has_key(te_value message, const void *key)
{
	return ((const uint8_t *)message.data)[KEY_OFFSET] == *(const int *)key;
}

/* has_key() in eBPF. Gives a descriptor or -errno. */
static int load_has_key(int key)
{
	const struct bpf_insn code[] = {
		{ BPF_ALU64 | BPF_MOV | BPF_X, BPF_REG_6, BPF_REG_1, 0, 0 },
		{ BPF_LD | BPF_ABS | BPF_B, 0, 0, 0, KEY_OFFSET },
		{ BPF_JMP | BPF_JEQ | BPF_K, BPF_REG_0, 0, 2, key },
		{ BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, 0, 0, 0 },
		{ BPF_JMP | BPF_EXIT, 0, 0, 0, 0 },
		{ BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, 0, 0, 1 },
		{ BPF_JMP | BPF_EXIT, 0, 0, 0, 0 },
	};

	return bpf_prog_load(BPF_PROG_TYPE_SOCKET_FILTER, "has_key", "MIT",
			     code, sizeof(code) / sizeof(*code), NULL);
}

static void receive_for_ever(int channel, enum guard_kind kind, int key)
{
	int program = kind == GUARD_BPF ? load_has_key(key) : -1;

	team_ready();
	for (uint64_t n = 0;; n++) {
		te_event *event;

		if ((uint8_t)message_number(n) != key)
			continue;
		event = te_recv(channel);
		event = kind == GUARD_BPF ?
				te_filter(event, program) :
				te_when(event, has_key, TE_ENV(key));
		CHECK(sync_number(event) == message_number(n));
	}
}

/*
 * Messages from one sender to 16 receivers, on any CPU. Each wants the 1 in 16
 * that bears its key, and checks that it gets just those, in order. Their guards
 * are of kind @arg.
 */
double guarded(int arg, double seconds)
{
	int channel, program = arg == GUARD_BPF ? load_has_key(0) : -1;
	double rate;

	if (program >= 0)
		close(program);
	else if (arg == GUARD_BPF)
		return skip("loading an eBPF program", -program);

	channel = TRY(te_channel());
	for (int key = 0; key < NR_KEYS; key++)
		if (team_member(ANY_CPU))
			receive_for_ever(channel, arg, key);
	team_await(NR_KEYS);
	if (team_counter(ANY_CPU)) {
		for (uint64_t n = 0;; n++) {
			uint64_t message = message_number(n);

			TRY(te_sync(te_send(channel, TE_VALUE(message)), NULL));
			team_count();
		}
	}
	rate = team_measure(seconds).total;
	close(channel);
	return rate;
}
