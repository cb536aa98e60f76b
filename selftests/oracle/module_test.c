// SPDX-License-Identifier: GPL-2.0
/*
 * The module against the oracle: random programs in real threads and processes.
 * Nobody tells us who committed with whom, so after each wave of arrivals we wait
 * until the reports so far can be explained as a series of transactions, and those
 * that have none cannot commit. A wrong commit or a missed one never gets there.
 *
 * $TE_SEED is the first program, and $TE_SECONDS how long to go on.
 */
#include <sys/eventfd.h>
#include <time.h>

#include "ioctl/raw.h"
#include "runs.h"
#include "worker.h"

/* The seconds that a wave may take, throttled searches included. */
#define PATIENCE 120

static struct game {
	struct world world;
	struct outcome outcomes[MAX_PARTIES];
	unsigned int worker_of[MAX_PARTIES];
	unsigned int arrived;
	/* The workers that have been killed. Their numbers are not used again. */
	unsigned int dead;
	int lifeline_end;
	__u64 dice;
} game;

static long transactions[MAX_PARTIES + 1], upcalls;

static void differ(const char *what, unsigned int committed)
{
	print_program(stdout, &shop->program);
	for (unsigned int i = 0; i < game.arrived; i++)
		printf("party %u: worker %u, stage %d, error %d\n", i,
		       game.worker_of[i], shop->jobs[i].stage,
		       shop->jobs[i].error);
	fflush(stdout);
	FAIL("%s: waiting %#x, of which %#x committed", what,
	     game.world.waiting, committed);
}

/* Returns false if there was none for @time. */
static bool await_news(__u64 time)
{
	__u64 end = now() + time;
	struct timespec until = { end / SECOND, end % SECOND };

	return sem_clockwait(&shop->news, CLOCK_MONOTONIC, &until) == 0;
}

static __u64 patience(void)
{
	return th_scaled(PATIENCE) * SECOND;
}

static void read_outcome(unsigned int party)
{
	const struct te_report *report = (const void *)shop->jobs[party].report;
	struct outcome *outcome = &game.outcomes[party];

	ASSERT_LE(report->nr_items, MAX_ITEMS);
	outcome->nr_items = report->nr_items;
	outcome->failed = report->flags & TE_REPORT_FAILED;
	for (unsigned int i = 0; i < report->nr_items; i++) {
		outcome->cookies[i] = item(report, i)->cookie;
		outcome->items[i] = datum_of(item(report, i));
	}
}

/* Commit all of @committed in @world, in transactions whose sizes go to @sizes. */
static bool explain(struct world *world, unsigned int committed, int *sizes)
{
	if (!committed)
		return true;
	/* Each subset comes before the sets that contain it. */
	for (unsigned int set = committed & -committed; set;
	     set = (set - committed) & committed) {
		struct world later = *world;

		if (apply_transaction(&later, set) &&
		    explain(&later, committed & ~set, sizes + 1)) {
			*sizes = __builtin_popcount(set);
			*world = later;
			return true;
		}
	}
	return false;
}

/* A report may be on its way, and only the module knows. */
static bool all_wait(unsigned int parties)
{
	const struct te_record_sync *sync = first_record(TE_RECORD_SYNC);
	int count = 0;

	for (; sync; sync = next_record(sync, TE_RECORD_SYNC)) {
		for (int i = 0; i < PROCESSES; i++) {
			if (sync->owner.pid == shop->workers[i].pid) {
				count++;
				break;
			}
		}
	}
	return count == __builtin_popcount(parties);
}

/* Those that have reported a commit. Those that were cancelled leave the world. */
static unsigned int collect_reports(void)
{
	unsigned int committed = 0, party;

	for_each_party(party, game.world.waiting) {
		const struct job *job = &shop->jobs[party];

		if (job->stage != ENDED)
			continue;
		if (!job->error) {
			read_outcome(party);
			committed |= 1 << party;
		} else if (job->cancel &&
			   (job->error == -EINTR || job->error == -ECANCELED)) {
			game.world.waiting &= ~(1 << party);
		} else {
			differ(strerror(-job->error), committed);
		}
	}
	return committed;
}

static void come_to_rest(void)
{
	__u64 deadline = now() + patience();
	int sizes[MAX_PARTIES + 1];
	struct world world;

	for (;;) {
		unsigned int committed;
		const char *flaw = NULL;

		while (!sem_trywait(&shop->news))
			;
		committed = collect_reports();
		world = game.world;
		memset(sizes, 0, sizeof(sizes));
		pthread_mutex_lock(&program_lock);
		if (!explain(&world, committed, sizes))
			flaw = "invalid commit";
		else if (find_transaction(&world))
			flaw = "missed transaction";
		pthread_mutex_unlock(&program_lock);

		if (!flaw && all_wait(world.waiting))
			break;
		if (now() > deadline)
			differ(flaw ?: "lost sync", committed);
		await_news(flaw ? SECOND : MS);
	}
	game.world = world;
	for (int i = 0; sizes[i]; i++)
		transactions[sizes[i]]++;
}

static void become_worker(struct worker *worker)
{
	/* Its holding this end open would prevent the hang-up. */
	if (!game.world.hung_up)
		close(game.lifeline_end);
	work(worker);
}

static void hire(struct worker *worker)
{
	ASSERT_OK(sem_init(&worker->order, true, 0));
	if (shop->threads) {
		worker->pid = getpid();
		ASSERT_EQ(0,
			  pthread_create(&worker->thread, NULL, work, worker));
	} else {
		worker->pid = SPAWN(become_worker(worker));
	}
}

/* An idle worker, most often one that has leases to give. */
static unsigned int pick_worker(void)
{
	unsigned int taken = game.dead, party;

	for_each_party(party, game.world.waiting)
		taken |= 1 << game.worker_of[party];
	for (unsigned int i = 0; i < PROCESSES; i++) {
		if (!(taken & 1 << i) && game.world.leases[i].nr &&
		    chance(&game.dice, 70))
			return i;
	}
	return __builtin_ctz(~taken);
}

static void arrive(void)
{
	unsigned int index = game.arrived++, number = pick_worker();
	struct worker *worker = &shop->workers[number];
	struct job *job = &shop->jobs[index];

	game.worker_of[index] = number;
	game.world.parties[index] = (struct party){
		.event = shop->program.events[index],
		.process = shop->threads ? 0 : number,
		.born = ++game.world.now,
		.outcome = &game.outcomes[index],
	};
	/* Ranks and lines go by age, which must then be known. */
	job->announce = shop->program.features & (WITH_MEETINGS | WITH_POOLS);
	job->cancel = false;
	job->stage = ASSIGNED;
	job->upcalls = 0;
	if (!worker->pid)
		hire(worker);
	worker->party = index;
	ASSERT_OK(sem_post(&worker->order));

	while (job->announce && job->stage == ASSIGNED)
		ASSERT_TRUE(await_news(patience()));
	if (!gives_what_it_lacks(&game.world, index))
		game.world.waiting |= 1 << index;
	else if (job->stage != ENDED || job->error != -ENOLCK)
		differ("a give of nothing was accepted", 0);
}

/* The signal may come between two calls, so it is sent until it has had its effect. */
static void cancel(unsigned int party)
{
	const struct worker *worker = &shop->workers[game.worker_of[party]];
	struct job *job = &shop->jobs[party];

	job->cancel = true;
	while (job->stage != ENDED) {
		if (shop->threads)
			ASSERT_EQ(0,
				  pthread_kill(worker->thread, CANCEL_SIGNAL));
		else
			ASSERT_OK(kill(worker->pid, CANCEL_SIGNAL));
		await_news(20 * MS);
	}
}

static void kill_worker(unsigned int number)
{
	unsigned int party;

	/* Its sync goes first, or others could commit between that and its leases. */
	for_each_party(party, game.world.waiting) {
		if (game.worker_of[party] != number)
			continue;
		if (game.world.leases[number].nr) {
			cancel(party);
			come_to_rest();
		}
		game.world.waiting &= ~(1 << party);
	}
	kill_and_reap(shop->workers[number].pid);
	game.dead |= 1 << number;
	end_leases(&game.world, number, TE_ENDED_KILLED);
}

/* The world is at rest. */
static void disturb(void)
{
	unsigned int party = roll(&game.dice, game.arrived);
	unsigned int number = game.worker_of[party];

	switch (roll(&game.dice, 6)) {
	case 0:
		if (game.world.waiting & 1 << party)
			cancel(party);
		break;
	case 1:
		if (!shop->threads && !(game.dead & 1 << number))
			kill_worker(number);
		break;
	case 2:
		ASSERT_OK(eventfd_write(shop->fds.flag, 1));
		game.world.flag_raised = true;
		break;
	case 3:
		if (!game.world.hung_up)
			ASSERT_OK(close(game.lifeline_end));
		game.world.hung_up = true;
		break;
	default:
		return;
	}
	come_to_rest();
}

static void set_up(__u64 seed)
{
	struct descriptors *fds = &shop->fds;
	int lifeline = new_channel();

	generate(&shop->program, seed,
		 ALL_FEATURES &
			 ~(WITH_FILTERS | WITH_QUEUES | WITH_UNSEEN_TAKES));
	game = (struct game){ .world.program = &shop->program,
			      .dice = mix(seed, 1) };
	/* The threads of a process would share their leases. */
	shop->threads = !(shop->program.features & WITH_POOLS) &&
			chance(&game.dice, 75);
	memset(shop->workers, 0, sizeof(shop->workers));

	for (unsigned int i = 0; i < shop->program.nr_channels; i++)
		fds->channels[i] = new_channel();
	for (unsigned int i = 0; i < POOLS; i++)
		fds->pools[i] = new_pool(shop->program.slots[i]);
	fds->flag = eventfd(0, 0);
	ASSERT_OK(fds->flag);
	fds->lifeline = reopen(lifeline, TE_RIGHT_RECV, 0);
	game.lifeline_end = reopen(lifeline, TE_RIGHT_SEND, 0);
	close(lifeline);
}

static void dismiss(struct worker *worker)
{
	worker->party = NO_PARTY;
	ASSERT_OK(sem_post(&worker->order));
	ASSERT_EQ(0, pthread_join(worker->thread, NULL));
}

static void tear_down(void)
{
	struct descriptors *fds = &shop->fds;
	unsigned int i;

	for_each_party(i, shop->threads ? game.world.waiting : 0)
		cancel(i);
	for (i = 0; i < PROCESSES; i++) {
		if (!shop->workers[i].pid || game.dead & 1 << i)
			continue;
		if (shop->threads)
			dismiss(&shop->workers[i]);
		else
			kill_and_reap(shop->workers[i].pid);
	}
	for (i = 0; i < game.arrived; i++)
		upcalls += shop->jobs[i].upcalls;

	for (i = 0; i < shop->program.nr_channels; i++)
		close(fds->channels[i]);
	for (i = 0; i < POOLS; i++)
		close(fds->pools[i]);
	close(fds->flag);
	close(fds->lifeline);
	if (!game.world.hung_up)
		close(game.lifeline_end);
}

static void play(__u64 seed)
{
	set_up(seed);
	while (game.arrived < shop->program.nr_parties) {
		do
			arrive();
		while (game.arrived < shop->program.nr_parties &&
		       chance(&game.dice, 75));
		come_to_rest();
		disturb();
	}
	tear_down();
}

static void interrupt(int signo __attribute__((unused)))
{
}

TEST_TIMEOUT(random_programs, 600)
{
	__u64 end = now() + from_environment("TE_SECONDS", 15) * SECOND;
	long first = from_environment("TE_SEED", 1), count = 0;
	int fds;

	shop = shared(sizeof(*shop));
	ASSERT_OK(sem_init(&shop->news, true, 0));
	handle_signal(CANCEL_SIGNAL, interrupt, 0);
	context();
	fds = count_fds();

	/* However slow the machine, some transaction of three is seen. */
	while (now() < end || !transactions[3])
		play(first + count++);
	TH_LOG("%ld programs, %ld upcalls", count, upcalls);
	log_sizes(transactions);
	EXPECT_EQ(fds, count_fds());
}
