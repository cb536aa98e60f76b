// SPDX-License-Identifier: GPL-2.0
#include <glob.h>

#include "load.h"

#define SHARE_PERCENT 5
#define WINDOW (4 * SECOND)
/* A round of search may straddle an end of the window. */
#define SLACK (100 * MS)
/* About how often a throttled search is woken in the window. */
#define NAPS 200
#define MAX_METERED 4096

struct tree {
	unsigned int nr;
	struct te_node nodes[4 * MAX_MAZE + 3 * EVENT_NODES];
};

/* Returns the index of the root of @event. */
static unsigned int add(struct tree *tree, struct event event)
{
	unsigned int root = tree->nr;

	for (unsigned int i = 0; i < event.nr; i++) {
		struct te_node node = event.nodes[i];

		if (node.left) {
			node.left += root;
			node.right += root;
		}
		tree->nodes[tree->nr++] = node;
	}
	return root;
}

/* Its left child is the next node. The caller sets its right one. */
static struct te_node *add_fork(struct tree *tree, int op)
{
	struct te_node *node = &tree->nodes[tree->nr++];

	*node = (struct te_node){ .op = op, .left = tree->nr };
	return node;
}

struct sync *prepare_maze(int size, struct event first, struct event otherwise)
{
	static const char names[] = "abcdefghijklmnop";
	struct tree *tree = th_zeroed(sizeof(*tree));
	struct te_node *root = add_fork(tree, TE_OP_SEQ), *prefer;
	int channel = new_channel();

	add(tree, first);
	root->right = tree->nr;
	prefer = add_fork(tree, TE_OP_PREFER);
	for (int i = 0; i < size; i++) {
		struct te_node *then = add_fork(tree, TE_OP_SEQ);

		POST(ev_send(channel, bytes(&names[i], 1)));
		add(tree, ev_seq(ev_recv(channel), ev_bind(i)));
		then->right = tree->nr;
	}
	/* A search does not look ahead into a choice. */
	add(tree, ev_choose(ev_compare(TE_CMP_SAME, str("out")), ev_never()));
	prefer->right = add(tree, otherwise);
	return prepare_nodes(tree->nodes, tree->nr);
}

/* Kernel workers come and go, so each is followed by itself. */
struct meter {
	int count;
	pid_t pids[MAX_METERED];
	__u64 times[MAX_METERED];
};

/* Returns the CPU time that @pid has used since the meter last read it. */
static __u64 read_meter(struct meter *meter, pid_t pid)
{
	__u64 time = cpu_time(pid), before;
	int i = 0;

	while (i < meter->count && meter->pids[i] != pid)
		i++;
	ASSERT_LT(i, MAX_METERED);
	meter->count += i == meter->count;
	meter->pids[i] = pid;
	before = meter->times[i];
	meter->times[i] = time;
	return time - before;
}

/* The same for all the workers and @pids together. */
static __u64 read_all(struct meter *meter, const pid_t *pids, int count)
{
	glob_t processes;
	__u64 sum = 0;

	ASSERT_EQ(0, glob("/proc/[0-9]*/comm", 0, NULL, &processes));
	for (size_t i = 0; i < processes.gl_pathc; i++) {
		const char *path = processes.gl_pathv[i];
		FILE *file = fopen(path, "r");
		char name[16];

		if (file && fgets(name, sizeof(name), file) &&
		    !strncmp(name, "kworker/u", strlen("kworker/u")))
			sum += read_meter(meter, strtol(path + strlen("/proc/"),
							NULL, 10));
		if (file)
			fclose(file);
	}
	globfree(&processes);
	ASSERT_GT(meter->count, 0);
	for (int i = 0; i < count; i++)
		sum += read_meter(meter, pids[i]);
	return sum;
}

void expect_within_share(const pid_t *pids, int count)
{
	struct meter *meter = th_zeroed(sizeof(*meter));
	__s64 start, used, elapsed, naps;

	/* New searches begin with some free time, which is not what is judged. */
	COMMIT(ev_after(SECOND));
	start = now();
	read_all(meter, pids, count);
	/* Waking costs too, and on a busy emulator far more than the module can know. */
	naps = cpu_time(getpid());
	for (int i = 0; i < NAPS; i++)
		COMMIT(ev_after(WINDOW / NAPS));
	naps = cpu_time(getpid()) - naps;
	used = read_all(meter, pids, count);
	elapsed = now() - start;
	TH_LOG("%.1f%% of a CPU, where just waking takes %.1f%%",
	       100.0 * used / elapsed, 100.0 * naps / elapsed);
	EXPECT_LE(used, elapsed * SHARE_PERCENT / 100 + SLACK + 2 * naps);
}
