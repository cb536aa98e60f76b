// SPDX-License-Identifier: MIT
/*
 * Each tracepoint gets an eBPF program that copies its arguments into a ring
 * buffer. They are all scalars, so the program needs no BTF and is short enough
 * to assemble here: neither building nor running tectl needs a BPF compiler.
 */
#include <dlfcn.h>
#include <errno.h>
#include <linux/bpf.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "probe.h"

#define LIBBPF "libbpf.so.1"
#define RING_SIZE (4 << 20)
#define MAX_INSNS 64

static const struct {
	const char *name;
	int nr_args;
} tracepoints[NR_PROBES] = {
	[PROBE_SYNC] = { "te_sync", 3 },
	[PROBE_OFFER] = { "te_offer", 6 },
	[PROBE_UPCALL] = { "te_upcall", 2 },
	[PROBE_COMMIT] = { "te_commit", 6 },
	[PROBE_ABORT] = { "te_abort", 4 },
	[PROBE_THROTTLE] = { "te_throttle", 4 },
};

struct ring_buffer;

/*
 * Part of libbpf's stable ABI. It is linked at run time, so that tectl builds
 * without it, and the other commands start without it and libelf.
 */
static struct {
	int (*bpf_map_create)(enum bpf_map_type type, const char *name,
			      __u32 key_size, __u32 value_size,
			      __u32 max_entries, const void *opts);
	int (*bpf_map_lookup_elem)(int fd, const void *key, void *value);
	int (*bpf_prog_load)(enum bpf_prog_type type, const char *name,
			     const char *license, const struct bpf_insn *insns,
			     size_t nr_insns, const void *opts);
	int (*bpf_raw_tracepoint_open)(const char *name, int program);
	struct ring_buffer *(*ring_buffer__new)(
		int map, int (*sample)(void *context, void *data, size_t size),
		void *context, const void *opts);
	int (*ring_buffer__consume)(struct ring_buffer *ring);
	void (*ring_buffer__free)(struct ring_buffer *ring);
} libbpf;

static int ring_map, lost_map, links[NR_PROBES];
static struct ring_buffer *ring;
static probe_fn *handle;
static size_t batch_left;

#define LOAD(library, name) (libbpf.name = need(dlsym(library, #name)))

static void *need(void *loaded)
{
	if (!loaded)
		die(EX_UNAVAILABLE,
		    "trace needs libbpf 1.0 or later, as " LIBBPF
		    "; install its package, which is libbpf1 on Debian");
	return loaded;
}

static void load_libbpf(void)
{
	void *library = dlopen(LIBBPF, RTLD_NOW);

	/* The loader does not tell a missing file from one that it could not open. */
	if (!library && dup(STDERR_FILENO) < 0)
		die_errno("load libbpf");
	need(library);

	LOAD(library, bpf_map_create);
	LOAD(library, bpf_map_lookup_elem);
	LOAD(library, bpf_prog_load);
	LOAD(library, bpf_raw_tracepoint_open);
	LOAD(library, ring_buffer__new);
	LOAD(library, ring_buffer__consume);
	LOAD(library, ring_buffer__free);
}

static int check(int result, const char *verb)
{
	if (result == -EPERM)
		die(EX_OSERR,
		    "you may not load eBPF programs; trace needs root, or CAP_BPF and CAP_PERFMON");
	if (result < 0)
		die(EX_OSERR, "cannot %s: %s", verb, explain(-result));
	return result;
}

struct assembly {
	struct bpf_insn insns[MAX_INSNS];
	size_t len;
};

static void emit(struct assembly *p, int code, int dst, int src, int off,
		 int imm)
{
	p->insns[p->len++] = (struct bpf_insn){ code, dst, src, off, imm };
}

static void emit_set(struct assembly *p, int reg, int value)
{
	emit(p, BPF_ALU64 | BPF_MOV | BPF_K, reg, 0, 0, value);
}

static void emit_call(struct assembly *p, enum bpf_func_id helper)
{
	emit(p, BPF_JMP | BPF_CALL, 0, 0, 0, helper);
}

static void emit_map(struct assembly *p, int reg, int pseudo, int map)
{
	emit(p, BPF_LD | BPF_DW, reg, pseudo, 0, map);
	emit(p, 0, 0, 0, 0, 0);
}

/* The event lies at the top of the stack. */
#define FIELD(name)                                \
	((int)offsetof(struct probe_event, name) - \
	 (int)sizeof(struct probe_event))

static void emit_store(struct assembly *p, int field, int reg)
{
	emit(p, BPF_STX | BPF_MEM | BPF_DW, BPF_REG_10, reg, field, 0);
}

static void emit_address(struct assembly *p, int reg, int field)
{
	emit(p, BPF_ALU64 | BPF_MOV | BPF_X, reg, BPF_REG_10, 0, 0);
	emit(p, BPF_ALU64 | BPF_ADD, reg, 0, 0, field);
}

static void assemble(struct assembly *p, enum probe_type type)
{
	int args_size = tracepoints[type].nr_args * 8;

	for (int at = 0; at < args_size; at += 8) {
		emit(p, BPF_LDX | BPF_MEM | BPF_DW, BPF_REG_0, BPF_REG_1, at,
		     0);
		emit_store(p, FIELD(serial) + at, BPF_REG_0);
	}
	emit_set(p, BPF_REG_0, type);
	emit_store(p, FIELD(type), BPF_REG_0);
	emit_call(p, BPF_FUNC_ktime_get_ns);
	emit_store(p, FIELD(time_ns), BPF_REG_0);
	emit_address(p, BPF_REG_1, FIELD(comm));
	emit_set(p, BPF_REG_2, PROBE_COMM_SIZE);
	emit_call(p, BPF_FUNC_get_current_comm);

	emit_map(p, BPF_REG_1, BPF_PSEUDO_MAP_FD, ring_map);
	emit_address(p, BPF_REG_2, FIELD(type));
	emit_set(p, BPF_REG_3,
		 offsetof(struct probe_event, serial) + args_size);
	emit_set(p, BPF_REG_4, 0);
	emit_call(p, BPF_FUNC_ringbuf_output);

	/* If the ring had room, skip the four instructions that count a loss. */
	emit(p, BPF_JMP | BPF_JEQ | BPF_K, BPF_REG_0, 0, 4, 0);
	emit_map(p, BPF_REG_1, BPF_PSEUDO_MAP_VALUE, lost_map);
	emit_set(p, BPF_REG_0, 1);
	emit(p, BPF_STX | BPF_ATOMIC | BPF_DW, BPF_REG_1, BPF_REG_0, 0,
	     BPF_ADD);
	emit_set(p, BPF_REG_0, 0);
	emit(p, BPF_JMP | BPF_EXIT, 0, 0, 0, 0);
}

static int attach(enum probe_type type)
{
	const char *name = tracepoints[type].name;
	struct assembly code = { .len = 0 };
	int fd, link;

	assemble(&code, type);
	fd = check(libbpf.bpf_prog_load(BPF_PROG_TYPE_RAW_TRACEPOINT, name,
					"Dual MIT/GPL", code.insns, code.len,
					NULL),
		   "load the tracing program");
	link = libbpf.bpf_raw_tracepoint_open(name, fd);
	if (link == -ENOENT)
		die(EX_UNAVAILABLE,
		    "there is no tracepoint %s: this kernel was built without CONFIG_BPF_EVENTS; trace on a kernel that has it",
		    name);
	close(fd);
	return check(link, "attach to a tracepoint");
}

static int deliver(void *context, void *data, size_t size)
{
	struct probe_event event = { 0 };

	(void)context;
	memcpy(&event, data, size);
	handle(&event);
	/* Stops libbpf, which a busy machine would otherwise keep for ever. */
	return --batch_left ? 0 : -EAGAIN;
}

int probes_attach(probe_fn *handler)
{
	load_libbpf();
	handle = handler;
	ring_map =
		check(libbpf.bpf_map_create(BPF_MAP_TYPE_RINGBUF, "te_events",
					    0, 0, RING_SIZE, NULL),
		      "make room for the trace");
	lost_map = check(libbpf.bpf_map_create(BPF_MAP_TYPE_ARRAY, "te_lost",
					       sizeof(uint32_t),
					       sizeof(uint64_t), 1, NULL),
			 "prepare to count lost events");
	ring = libbpf.ring_buffer__new(ring_map, deliver, NULL, NULL);
	if (!ring)
		die_errno("read the trace");
	/* The ends first, so that no sync is seen to begin and then never to end. */
	for (int type = NR_PROBES; type--;)
		links[type] = attach(type);
	return ring_map;
}

static void read_batch(size_t size)
{
	batch_left = size;
	libbpf.ring_buffer__consume(ring);
}

void probes_read(void)
{
	read_batch(1024);
}

uint64_t probes_detach(void)
{
	uint32_t key = 0;
	uint64_t lost;

	for (int type = 0; type < NR_PROBES; type++)
		close(links[type]);
	read_batch(SIZE_MAX);
	check(libbpf.bpf_map_lookup_elem(lost_map, &key, &lost),
	      "read the count of lost events");
	libbpf.ring_buffer__free(ring);
	close(ring_map);
	close(lost_map);
	return lost;
}
