// SPDX-License-Identifier: GPL-2.0
/*
 * Workers move money while they are killed, stopped, signalled and timed out,
 * and while their descriptors are closed. Then the ledger is audited.
 */
#include "bank.h"
#include "knobs.h"

#define TICK_US 8000
/* Short, since every teller soon waits for a stopped account. */
#define STOP_US 2000
/* Room for attempts that abort, and for results lost with a context. */
#define TICKETS_PER_TRANSFER 8
#define SPARE 100000

static struct bank *bank;
static pid_t pids[WORKERS];
static unsigned int seed;
static int witness;

static void hire(int worker)
{
	unsigned int worker_seed = rand_r(&seed);

	pids[worker] = SPAWN(bank_work(worker, worker_seed));
}

static void open_bank(long transfers, long kills)
{
	int fds[2];

	seed = test_seed();
	bank = shared(sizeof(*bank));
	bank->max_tickets = TICKETS_PER_TRANSFER * transfers + SPARE;
	bank->ledger = shared(bank->max_tickets * sizeof(*bank->ledger));
	if (kills) {
		bank->max_gaps = transfers + kills + SPARE;
		bank->gaps = shared(bank->max_gaps * sizeof(*bank->gaps));
	}
	for (int i = 0; i < ACCOUNTS; i++)
		bank->channels[i] = new_channel();
	bank->pool = new_pool(SLOTS);
	ASSERT_OK(pipe(fds));
	witness = fds[0];
	bank->receipt = fds[1];
	bank_open(bank);
	for (int i = 0; i < WORKERS; i++)
		hire(i);
}

static void rage(long transfers, long kills)
{
	static const int signals[] = { SIGSTOP,	      SIG_INTERRUPT,
				       SIG_INTERRUPT, SIG_INTERRUPT,
				       SIG_INTERRUPT, SIG_INTERRUPT,
				       SIG_INTERRUPT, SIG_REOPEN };
	long killed = 0, tenths = 0;
	__u64 start = now();

	while (bank->transfers < transfers || killed < kills) {
		int victim = rand_r(&seed) % WORKERS;
		int signo = signals[rand_r(&seed) % ARRAY_SIZE(signals)];

		ASSERT_OK(kill(pids[victim], signo));
		usleep(signo == SIGSTOP ? STOP_US : TICK_US);
		if (killed < kills &&
		    killed * transfers < bank->transfers * kills) {
			/* Half die at work, and half in the state that they were put in. */
			int doomed = killed++ % 2 ? victim :
						    rand_r(&seed) % WORKERS;

			kill_and_reap(pids[doomed]);
			bank_note_gap(doomed);
			hire(doomed);
		}
		if (signo == SIGSTOP)
			ASSERT_OK(kill(pids[victim], SIGCONT));
		if (transfers >= SPARE &&
		    bank->transfers * 10L / transfers > tenths)
			TH_LOG("%ld%%", 10 * ++tenths);
	}
	bank->closing = true;
	for (int i = 0; i < WORKERS; i++)
		JOIN(pids[i]);
	TH_LOG("%u transfers of %u tried and %ld kills, in %.1f s",
	       bank->transfers, bank->next_ticket, killed,
	       (double)(now() - start) / SECOND);
}

/* A gap explains one missing note, of a transfer that was under way during it. */
static bool is_explained(__u32 ticket, __u32 worker, long *excuses)
{
	for (__u32 i = 0; i < bank->nr_gaps; i++) {
		const struct gap *gap = &bank->gaps[i];

		if (gap->worker == worker && ticket < gap->to &&
		    gap->from <= bank->ledger[ticket].settled)
			return excuses[worker]-- > 0;
	}
	return false;
}

static void audit_ledger(void)
{
	long excuses[WORKERS] = { 0 }, lost = 0;

	for (__u32 i = 0; i < bank->nr_gaps; i++)
		excuses[bank->gaps[i].worker]++;
	for (__u32 ticket = 0; ticket < bank->next_ticket; ticket++) {
		const struct entry *entry = &bank->ledger[ticket];
		int amount = entry->seen[TELLER]	?:
				     entry->seen[PAYER] ?:
							  entry->seen[PAYEE];

		if (amount && entry->aborted)
			FAIL("transfer %u aborted, but an account saw it",
			     ticket);
		for (int role = 0; amount && role < ROLES; role++) {
			if (entry->seen[role])
				ASSERT_EQ(amount, entry->seen[role]);
			else if (is_explained(ticket, entry->worker[role],
					      excuses))
				lost++;
			else
				FAIL("transfer %u is partial: worker %d missed it",
				     ticket, entry->worker[role]);
		}
	}
	TH_LOG("%ld results went with a process or a context", lost);
}

static void expect_nothing_left(void)
{
	WAIT_UNTIL(!count_records(TE_RECORD_SYNC));
	COMMIT(ev_take(bank->pool, SLOTS));
	close(bank->receipt);
	WAIT_UNTIL(poll_now(witness, 0) == POLLHUP);
}

static void storm(long transfers, long kills)
{
	open_bank(transfers, kills);
	rage(transfers, kills);
	audit_ledger();
	expect_nothing_left();
}

TEST_TIMEOUT(without_kills, 240)
{
	long long total = 0;

	storm(amount_from_env("TE_STORM_TRANSACTIONS", 3000), 0);
	for (int i = 0; i < ACCOUNTS; i++)
		total += bank->balances[i];
	EXPECT_EQ(0, total);
}

TEST_TIMEOUT(with_kills, 240)
{
	storm(amount_from_env("TE_STORM_TRANSACTIONS", 5000),
	      amount_from_env("TE_STORM_KILLS", 200));
}
