// SPDX-License-Identifier: GPL-2.0
#include <stdatomic.h>

#include "bank.h"

#define MAX_AMOUNT 100
#define CREDIT_LINE 1000
#define PATIENCE (200 * MS)
/* An account that may refuse soon starts over, or all tellers could wait for it. */
#define GUARDED_PATIENCE (3 * MS)

struct transfer {
	__u32 ticket;
	__u16 role, amount;
};

static struct bank *bank;
static int me = -1;
static unsigned int seed;
static volatile sig_atomic_t own_context = -1;

static unsigned int below(unsigned int n)
{
	return rand_r(&seed) % n;
}

void bank_note_gap(int worker)
{
	__u32 index = bank->nr_gaps++;

	ASSERT_LT(index, bank->max_gaps);
	bank->gaps[index] =
		(struct gap){ worker, bank->since[worker], bank->next_ticket };
}

static void on_interrupt(int signo __attribute__((unused)))
{
}

static void replace(int fd, int fresh)
{
	ASSERT_OK(dup2(fresh, fd));
	close(fresh);
}

/* A teller keeps its context, or it could not know which slot it holds. */
static void on_reopen(int signo __attribute__((unused)))
{
	int saved_errno = errno;

	if (own_context < 0)
		return;
	for (int i = 0; i < ACCOUNTS; i++)
		replace(bank->channels[i],
			reopen(bank->channels[i], BOTH_RIGHTS, 0));
	if (me < ACCOUNTS && bank->max_gaps)
		replace(own_context, new_context(0));
	errno = saved_errno;
}

void bank_open(struct bank *shared_bank)
{
	bank = shared_bank;
	handle_signal(SIG_INTERRUPT, on_interrupt, 0);
	handle_signal(SIG_REOPEN, on_reopen, SA_RESTART);
}

static const struct transfer *received(const struct sync *sync)
{
	ASSERT_EQ(sizeof(struct transfer), result(sync)->len);
	return (const void *)outcome(sync);
}

static struct event judge(const struct transfer *transfer)
{
	if (transfer->role == PAYER &&
	    bank->balances[me] - transfer->amount < -CREDIT_LINE)
		return ev_never();
	return ev_always(CURRENT);
}

/* Runs the event in @sync. Gives 0 for a commit, and -ENOENT if nobody can tell. */
static int run(struct sync *sync, __u64 patience)
{
	int err;

	bank->since[me] = bank->next_ticket;
	sync->args.nr_nodes = sync->event.nr;
	sync->args.deadline = now() + (below(32) ? patience : below(MS / 2));
	err = issue(sync, TE_SYNC_START, 0);
	while (!err && report(sync)->kind == TE_REPORT_UPCALL)
		err = answer(sync, judge(received(sync)), 0);
	if (err == -EINTR && sync->args.command == TE_SYNC_WAIT)
		err = issue(sync, TE_SYNC_CANCEL, 0);
	if (err && err != -ETIMEDOUT && err != -EINTR && err != -ECANCELED &&
	    err != -ENOENT)
		FAIL("worker %d: %s", me, strerror(-err));
	return err;
}

static void note(const struct transfer *transfer)
{
	struct entry *entry = &bank->ledger[transfer->ticket];
	__u32 unset = 0;

	ASSERT_LT(transfer->ticket, bank->next_ticket);
	ASSERT_EQ(me, entry->worker[transfer->role]);
	atomic_compare_exchange_strong(&entry->settled, &unset,
				       bank->next_ticket);
	if (atomic_exchange(&entry->seen[transfer->role], transfer->amount))
		FAIL("transfer %u arrived twice", transfer->ticket);
}

static void keep_account(struct sync *sync)
{
	const struct transfer *transfer;
	bool guarded = !below(16);
	int err;

	sync->event = ev_recv_fds(bank->channels[me]);
	if (guarded)
		sync->event = ev_seq(sync->event, ev_call(0));
	err = run(sync, guarded ? GUARDED_PATIENCE : PATIENCE);
	if (err == -ENOENT && bank->max_gaps)
		bank_note_gap(me);
	if (err)
		return;
	transfer = received(sync);
	note(transfer);
	bank->balances[me] += transfer->role == PAYER ? -transfer->amount :
							transfer->amount;
	if (result(sync)->nr_fds)
		ASSERT_OK(close(item_fd(result(sync), 0)));
}

static int claim_slot(const struct te_item *taken)
{
	__u32 slot = item_u32(taken, 0);
	pid_t last;

	ASSERT_LT(slot, SLOTS);
	last = atomic_exchange(&bank->slot_holders[slot], getpid());
	if (last && taken->aux == TE_ENDED_GIVEN)
		FAIL("process %d still holds slot %u", last, slot);
	return slot;
}

/* Every few transfers also take a slot, which the next one gives back. */
static void tell(struct sync *sync, int *slot)
{
	__u32 ticket = bank->next_ticket++;
	int payer = below(ACCOUNTS),
	    payee = (payer + 1 + below(ACCOUNTS - 1)) % ACCOUNTS;
	struct transfer own = { ticket, TELLER, 1 + below(MAX_AMOUNT) };
	struct transfer debit = { ticket, PAYER, own.amount },
			credit = { ticket, PAYEE, own.amount };
	struct te_operand to_payee = bytes(&credit, sizeof(credit));
	struct entry *entry = &bank->ledger[ticket];
	bool takes = *slot < 0 && !below(8);

	ASSERT_LT(ticket, bank->max_tickets);
	entry->worker[TELLER] = me;
	entry->worker[PAYER] = payer;
	entry->worker[PAYEE] = payee;
	if (!below(16)) {
		to_payee.fds = (uintptr_t)&bank->receipt;
		to_payee.nr_fds = 1;
	}
	sync->event = ev_seq(ev_send(bank->channels[payer],
				     bytes(&debit, sizeof(debit))),
			     ev_send(bank->channels[payee], to_payee));
	if (takes)
		sync->event = ev_seq(sync->event, ev_take(bank->pool, 1));
	if (*slot >= 0) {
		sync->event = ev_seq(ev_give(bank->pool, *slot), sync->event);
		ASSERT_EQ(getpid(),
			  atomic_exchange(&bank->slot_holders[*slot], 0));
	}

	if (run(sync, PATIENCE)) {
		entry->aborted = true;
		if (*slot >= 0)
			ASSERT_EQ(0, atomic_exchange(&bank->slot_holders[*slot],
						     getpid()));
		return;
	}
	note(&own);
	bank->transfers++;
	*slot = takes ? claim_slot(result(sync)) : -1;
}

void bank_work(int worker, unsigned int worker_seed)
{
	struct sync *sync = prepare(ev_never());
	int slot = -1;

	me = worker;
	seed = worker_seed;
	own_context = sync->context;
	while (!bank->closing) {
		if (me < ACCOUNTS)
			keep_account(sync);
		else
			tell(sync, &slot);
	}
}
