// SPDX-License-Identifier: MIT
/* A guard that accepts a job if its first word is in a map. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "router.h"

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, 1024);
	__type(key, struct kind);
	__type(value, __u8);
} wanted SEC(".maps");

SEC("socket")
int is_wanted(struct __sk_buff *job)
{
	struct kind kind = { 0 };

#pragma unroll
	for (int i = 0; i < KIND_SIZE; i++) {
		char c;

		if (bpf_skb_load_bytes(job, i, &c, 1) || c == ' ' || c == '\n')
			break;
		kind.name[i] = c;
	}
	return !!bpf_map_lookup_elem(&wanted, &kind);
}
