// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/proc.h"
#include "objects/ledger.h"

#define LEDGER_VERSION 2
#define NR_LINES 4096
#define NR_SETS 256
#define WAYS 4
#define SLOTS 64

/* It is in use if it has a @pid, which is stored last. */
struct line {
	struct file_id id;
	u64 started;
	_Atomic s32 pid;
	u32 inherited;
};

/* For each enum te_ending, the slots that have it. */
struct endings {
	struct file_id id;
	u64 slots[TE_ENDED_UNKNOWN + 1];
};

/* Within a set, the newest comes first. */
struct ledger {
	u32 version;
	u32 nr_lines;
	char boot[40];
	u64 pid_namespace;
	struct line lines[NR_LINES];
	struct endings sets[NR_SETS][WAYS];
};

static struct ledger *ledger;
static unsigned int nr_inherited;

static struct ledger *map_file(int directory, const char *name)
{
	int fd = openat(directory, name,
			O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC,
			0600);
	void *memory = MAP_FAILED;
	struct stat st;

	if (fd < 0)
		return NULL;
	/* A store to a hole would be fatal on a full disk. */
	if (!fstat(fd, &st) && S_ISREG(st.st_mode) && st.st_nlink == 1 &&
	    st.st_uid == geteuid() && !posix_fallocate(fd, 0, sizeof(*ledger)))
		memory = mmap(NULL, sizeof(*ledger), PROT_READ | PROT_WRITE,
			      MAP_SHARED, fd, 0);
	close(fd);
	return memory == MAP_FAILED ? NULL : memory;
}

/* Pids mean nothing after a boot or in another namespace, and their holders count as ended. */
static void inherit(void)
{
	u64 pid_namespace = proc_namespace(0, "pid");
	char boot[sizeof(ledger->boot)] = "";
	bool same;

	if (ledger->version != LEDGER_VERSION || ledger->nr_lines > NR_LINES) {
		if (ledger->version || ledger->nr_lines)
			memset(ledger, 0, sizeof(*ledger));
		ledger->version = LEDGER_VERSION;
	}
	read_text("/proc/sys/kernel/random/boot_id", boot, sizeof(boot));
	same = !memcmp(boot, ledger->boot, sizeof(boot)) &&
	       pid_namespace == ledger->pid_namespace;
	for (struct line *line = ledger->lines;
	     line < ledger->lines + ledger->nr_lines; line++) {
		line->inherited = !!line->pid;
		nr_inherited += line->inherited;
		if (!same)
			line->started = 0;
	}
	memcpy(ledger->boot, boot, sizeof(boot));
	ledger->pid_namespace = pid_namespace;
}

int ledger_open(int directory, const char *name)
{
	struct ledger *mapped = map_file(directory, name);

	if (ledger) {
		if (mapped) {
			memcpy(mapped, ledger, sizeof(*ledger));
			munmap(ledger, sizeof(*ledger));
			ledger = mapped;
		}
		return 0;
	}
	ledger = mapped ?:
			  mmap(NULL, sizeof(*ledger), PROT_READ | PROT_WRITE,
			       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (ledger == MAP_FAILED)
		return -ENOMEM;
	inherit();
	return 0;
}

static bool is_alarming(const struct endings *endings)
{
	return endings->slots[TE_ENDED_KILLED] ||
	       endings->slots[TE_ENDED_UNKNOWN];
}

bool ledger_matters(void)
{
	for (u32 i = 0; i < ledger->nr_lines; i++)
		if (ledger->lines[i].pid)
			return true;
	for (int set = 0; set < NR_SETS; set++)
		for (int way = 0; way < WAYS; way++)
			if (is_alarming(&ledger->sets[set][way]))
				return true;
	return false;
}

int ledger_enter(const struct file_id *id, struct process *holder)
{
	struct proc_stat stat;
	u32 free = 0;

	while (free < ledger->nr_lines && ledger->lines[free].pid)
		free++;
	if (!holder->started && proc_read_stat(holder->pid, &stat))
		holder->started = stat.started;
	if (free == NR_LINES || !holder->started)
		return -1;
	ledger->nr_lines = max(ledger->nr_lines, free + 1);
	ledger->lines[free].id = *id;
	ledger->lines[free].started = holder->started;
	ledger->lines[free].inherited = false;
	ledger->lines[free].pid = holder->pid;
	return free;
}

void ledger_strike(int line)
{
	if (line >= 0)
		ledger->lines[line].pid = 0;
}

static bool same_file(const struct file_id *a, const struct file_id *b)
{
	return a->dev == b->dev && a->ino == b->ino && a->born == b->born;
}

static bool is_left_on(const struct line *line, const struct file_id *id)
{
	return line->pid && line->inherited &&
	       (same_file(&line->id, id) ||
		(id->place && line->id.place == id->place) ||
		(id->path && line->id.path == id->path));
}

static bool still_runs(const struct line *line)
{
	int pidfd = pidfd_of(line->pid);
	struct proc_stat stat;
	bool runs;

	if (pidfd < 0)
		return pidfd == -EMFILE || pidfd == -ENFILE || pidfd == -ENOMEM;
	runs = proc_read_stat(line->pid, &stat) &&
	       stat.started == line->started && !pidfd_has_ended(pidfd);
	close(pidfd);
	return runs;
}

bool ledger_has_survivor(const struct file_id *id, pid_t asker)
{
	for (u32 i = 0; nr_inherited && i < ledger->nr_lines; i++) {
		const struct line *line = &ledger->lines[i];

		if (is_left_on(line, id) && line->pid != asker &&
		    still_runs(line))
			return true;
	}
	return false;
}

static struct endings *set_of(const struct file_id *id)
{
	return ledger->sets[(id->ino ^ id->dev * 31) % NR_SETS];
}

void ledger_save_endings(const struct file_id *id, const struct te_pool *pool)
{
	struct endings *set = set_of(id), entry = { .id = *id };
	int victim = WAYS - 1;

	for (u32 slot = 0; slot < min_t(u32, pool->size, SLOTS); slot++)
		entry.slots[pool->slots[slot]] |= 1ULL << slot;
	if (!entry.slots[TE_ENDED_EXITED] && !is_alarming(&entry))
		return;

	/* A kill is rarer and matters more, so only another kill pushes one out. */
	while (victim >= 0 && set[victim].slots[TE_ENDED_KILLED])
		victim--;
	if (victim < 0 && !entry.slots[TE_ENDED_KILLED])
		return;
	memmove(set + 1, set, (victim < 0 ? WAYS - 1 : victim) * sizeof(*set));
	set[0] = entry;
}

static void apply(const struct endings *endings, struct te_pool *pool)
{
	for (u32 slot = 0; slot < min_t(u32, pool->size, SLOTS); slot++)
		for (size_t how = 0; how < ARRAY_SIZE(endings->slots); how++)
			if (endings->slots[how] >> slot & 1)
				pool->slots[slot] = how;
}

void ledger_restore_endings(const struct file_id *id, struct te_pool *pool)
{
	struct endings *set = set_of(id);

	for (int way = 0; way < WAYS; way++) {
		if (!same_file(&set[way].id, id))
			continue;
		apply(&set[way], pool);
		memmove(set + way, set + way + 1,
			(WAYS - 1 - way) * sizeof(*set));
		set[WAYS - 1] = (struct endings){ 0 };
		break;
	}
	/* Nobody was there to see how an earlier broker's holders ended. */
	for (u32 i = 0; nr_inherited && i < ledger->nr_lines; i++) {
		if (!is_left_on(&ledger->lines[i], id))
			continue;
		memset(pool->slots, TE_ENDED_UNKNOWN, pool->size);
		ledger_strike(i);
		nr_inherited--;
	}
}
