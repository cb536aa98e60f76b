// SPDX-License-Identifier: GPL-2.0
/*
 * TE_OP_FILTER. A module cannot add a type of eBPF program, so a guard is a socket
 * filter, and sees the message as a packet with no headers.
 */
#include <linux/bpf.h>
#include <linux/filter.h>
#include <linux/skbuff.h>

#include "engine/port.h"

#define HAS_FILTERS (IS_ENABLED(CONFIG_BPF_SYSCALL) && IS_ENABLED(CONFIG_NET))

struct te_probe *te_port_get_filter(int fd)
{
	struct bpf_prog *program;

	if (!HAS_FILTERS)
		return ERR_PTR(-EOPNOTSUPP);
	program = bpf_prog_get_type(fd, BPF_PROG_TYPE_SOCKET_FILTER);
	return program == ERR_PTR(-EINVAL) ? ERR_PTR(-EBADFD) :
					     (struct te_probe *)program;
}

void te_port_put_filter(struct te_probe *probe)
{
	if (HAS_FILTERS)
		bpf_prog_put((struct bpf_prog *)probe);
}

int te_port_filter(struct te_probe *probe, const void *data, u32 len)
{
	struct sk_buff *packet;
	u32 verdict;

	if (!HAS_FILTERS)
		return 0;
	packet = alloc_skb(len, GFP_KERNEL_ACCOUNT | __GFP_NOWARN |
					__GFP_RETRY_MAYFAIL);
	if (!packet)
		return -ENOMEM;
	skb_reset_mac_header(packet);
	skb_reset_network_header(packet);
	skb_put_data(packet, data, len);

	rcu_read_lock();
	verdict = bpf_prog_run_clear_cb((struct bpf_prog *)probe, packet);
	rcu_read_unlock();
	consume_skb(packet);
	return verdict != 0;
}
