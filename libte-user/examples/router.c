// SPDX-License-Identifier: MIT
/*
 * Workers share one channel of jobs, and each picks its own with an eBPF guard,
 * so a job wakes only the worker that takes it. A line "KIND WORKER" on standard
 * input routes the jobs whose first word is KIND, also those that wait already.
 */
#include <bpf/libbpf.h>
#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "example.h"
#include "router.h"

#define MAX_WORKERS 64

/* The guard is built beside this program. */
static struct bpf_object *load_guard(void)
{
	char *self = realpath("/proc/self/exe", NULL), *path;
	struct bpf_object *guard;

	if (!self || asprintf(&path, "%s.bpf.o", self) < 0)
		err(1, "cannot find the guard");
	guard = bpf_object__open(path);
	if (!guard)
		err(1, "%s", path);
	errno = -bpf_object__load(guard);
	if (errno == EPERM)
		errx(1,
		     "you may not load eBPF programs: that takes root or CAP_BPF. "
		     "Guards made with te_if() and te_when() need neither");
	if (errno)
		err(1, "cannot load %s", path);
	free(path);
	free(self);
	return guard;
}

static void work(int worker, int jobs, const struct bpf_object *guard)
{
	int program = bpf_program__fd(
		bpf_object__find_program_by_name(guard, "is_wanted"));
	te_event *next_job = te_filter(te_recv(jobs), program);
	te_value job;

	prctl(PR_SET_PDEATHSIG, SIGTERM);
	for (;;) {
		must(te_sync(te_ref(next_job), &job), "receive");
		dprintf(STDOUT_FILENO, "worker %d: %s\n", worker,
			(const char *)job.data);
		te_value_free(&job);
	}
}

static void route(struct bpf_map **maps, int count, char *line)
{
	const char *name = strtok(line, " \n"), *text = strtok(NULL, "\n");
	struct kind kind = { 0 };
	uint8_t yes = 1;
	int64_t worker;

	if (!name || !text || strlen(name) >= KIND_SIZE)
		errx(2, "a route is KIND WORKER, with a KIND under %d bytes",
		     KIND_SIZE);
	worker = number(text, 0, count - 1);
	memcpy(kind.name, name, strlen(name));
	for (int i = 0; i < count; i++)
		bpf_map__delete_elem(maps[i], &kind, sizeof(kind), 0);
	if (bpf_map__update_elem(maps[worker], &kind, sizeof(kind), &yes,
				 sizeof(yes), BPF_ANY))
		err(1, "cannot route %s", name);
}

int main(int argc, char **argv)
{
	struct bpf_map *maps[MAX_WORKERS];
	int jobs, count;
	char line[256];

	if (argc != 3)
		errx(2, "usage: %s CHANNEL WORKERS", argv[0]);
	count = number(argv[2], 1, MAX_WORKERS);
	jobs = open_channel(argv[1], TE_RECV);

	for (int i = 0; i < count; i++) {
		struct bpf_object *guard = load_guard();
		pid_t pid = fork();

		if (pid < 0)
			err(1, "fork");
		if (!pid)
			work(i, jobs, guard);
		maps[i] = bpf_object__find_map_by_name(guard, "wanted");
	}
	while (fgets(line, sizeof(line), stdin)) {
		route(maps, count, line);
		must(te_recheck(jobs), "recheck");
	}
	return 0;
}
