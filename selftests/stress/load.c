// SPDX-License-Identifier: GPL-2.0
#include <glob.h>

#include "load.h"

#define SHARE_PERCENT 5
#define WINDOW (4 * SECOND)
/* A round of search may straddle an end of the window, and sleeping costs too. */
#define SLACK (100 * MS)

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

static __u64 cpu_time_of_workers(void)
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
			sum += cpu_time(
				strtol(path + strlen("/proc/"), NULL, 10));
		if (file)
			fclose(file);
	}
	globfree(&processes);
	ASSERT_GT(sum, 0);
	return sum;
}

static __u64 total_cpu_time(const pid_t *pids, int count)
{
	__u64 sum = cpu_time_of_workers();

	for (int i = 0; i < count; i++)
		sum += cpu_time(pids[i]);
	return sum;
}

void expect_within_share(const pid_t *pids, int count)
{
	__s64 start, used, elapsed;

	/* New searches begin with some free time, which is not what is judged. */
	COMMIT(ev_after(SECOND));
	start = now();
	used = total_cpu_time(pids, count);
	COMMIT(ev_after(WINDOW));
	used = total_cpu_time(pids, count) - used;
	elapsed = now() - start;
	TH_LOG("%.1f%% of a CPU", 100.0 * used / elapsed);
	EXPECT_LE(used, elapsed * SHARE_PERCENT / 100 + SLACK);
}
