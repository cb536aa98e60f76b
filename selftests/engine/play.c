// SPDX-License-Identifier: GPL-2.0
/*
 * An orderly program lets the engine come to rest after each thing that happens.
 * In the others everything happens at random, even in the middle of a search or
 * a commit, as it does on several CPUs. Each commit is judged as it is made.
 */
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "host.h"
#include "play.h"

#define MAX_NESTING 3

/* The thread of a party. */
struct player {
	struct waiter *waiter;
	/* What its continuation has come up with, and has yet to hand in. */
	struct term *answer;
	struct outcome outcome;
	struct te_shortcut shortcut;
};

static struct game {
	struct program program;
	struct world world;
	struct descriptors fds;
	int lifeline_end;
	__u64 dice;
	bool orderly;
	bool prompt;
	bool faulty;
	unsigned int arrived;
	unsigned int nesting;
	/* The processes that are being killed, and those whose exit is under way. */
	unsigned int dying;
	unsigned int exiting;
	/* Those that are taking a shortcut, and so are not killed. */
	unsigned int calling;
	/* The party that has just come into a world at rest; as a set. */
	unsigned int newcomer;
	/* The parties whose events are parked, each in the process of its own number. */
	unsigned int rehearsed;
	struct player players[MAX_PARTIES];
} game;

struct score score;

static void show_program(int signo)
{
	/* NOLINTNEXTLINE(bugprone-signal-handler): only abort() raises it. */
	print_program(stderr, &game.program);
	signal(signo, SIG_DFL);
}

static void list(const char *what, unsigned int parties)
{
	unsigned int i;

	fprintf(stderr, "%s:", what);
	for_each_party(i, parties)
		fprintf(stderr, " %u", i);
	fputc('\n', stderr);
}

static void differ(const char *what, unsigned int parties)
{
	list(what, parties);
	list("waiting", game.world.waiting);
	abort();
}

static unsigned int party_of(const struct waiter *waiter)
{
	return (const struct player *)waiter->data - game.players;
}

static unsigned int everyone(void)
{
	return (1 << game.arrived) - 1;
}

/* Only aborts are taken from the engine, and check_rest() judges those. */
static void look(void)
{
	unsigned int i;

	game.world.now = host.now;
	for_each_party(i, game.world.waiting) {
		const struct waiter *waiter = game.players[i].waiter;

		if (te_sync_state(&waiter->sync) == TE_ABORTED ||
		    waiter->process->dying)
			game.world.waiting &= ~(1 << i);
	}
}

static struct datum datum_of(const struct te_entry *entry)
{
	u32 len = te_value_len(entry->value);

	assert(te_value_nr_fds(entry->value) <= 1);
	return (struct datum){
		.data = memcpy(program_alloc(len), te_value_data(entry->value),
			       len),
		.len = len,
		.aux = entry->aux,
		.sender = entry->has_sender ? entry->sender.process + 1 : 0,
		.has_channel = te_value_nr_fds(entry->value),
	};
}

static void add_item(struct outcome *outcome, const struct te_entry *entry)
{
	struct datum item = datum_of(entry);

	assert(outcome->nr_items < MAX_ITEMS);
	assert(!item.has_channel ||
	       entry->value->fds[0].file ==
		       host.fds[game.fds.channels[channel_in(&item)]]);
	outcome->cookies[outcome->nr_items] = entry->cookie;
	outcome->items[outcome->nr_items++] = item;
}

static void check_priorities(unsigned int members)
{
	unsigned int better, i;

	for_each_party(i, game.world.waiting) {
		if (game.world.parties[i].mute)
			return;
	}
	score.priority_checks++;
	better = find_better(&game.world, members);
	if (better) {
		list("committed", members);
		differ("needless concession, given", better);
	}
}

static struct player *player_of(const struct te_point *caller)
{
	return container_of(caller, struct player, shortcut.steps[0]);
}

/* These two return the party as a set. */
static unsigned int read_member(const struct te_member *member)
{
	const struct te_result *result = &member->sync->result;
	unsigned int party = party_of(waiter_of(member->sync));
	struct outcome *outcome = &game.players[party].outcome;

	outcome->nr_items = 0;
	outcome->failed = result->failed;
	for (u32 i = 0; i < result->nr_marks; i++)
		add_item(outcome, &result->marks[i]);
	add_item(outcome, &result->last);
	return 1 << party;
}

static unsigned int read_caller(const struct te_point *step)
{
	struct player *player = player_of(step);
	const struct te_shortcut *shortcut = &player->shortcut;
	unsigned int party = player - game.players;
	struct te_value value = { .data = (u8 *)shortcut->data,
				  .len = shortcut->len };
	struct te_entry entry = { .value = &value, .aux = shortcut->aux };

	player->outcome.nr_items = 0;
	player->outcome.failed = false;
	add_item(&player->outcome, &entry);
	game.world.waiting |= 1 << party;
	for (u32 i = 0; i < shortcut->nr_steps; i++)
		score.shortcuts[step[i].op]++;
	score.long_shortcuts += shortcut->nr_steps > 1;
	return 1 << party;
}

static void read_takes(const struct te_transaction *transaction)
{
	unsigned int counts[MAX_PARTIES] = {};

	for (u32 i = 0; i < transaction->nr_changes; i++) {
		const struct te_change *take = &transaction->changes[i];
		const struct te_sync *sync = take->step->graph->sync;
		struct te_value value = { .data = take->data,
					  .len = take->step->yield_len };
		struct te_entry entry = { .aux = take->aux };
		unsigned int party;

		if (take->step->op != TE_OP_TAKE)
			continue;
		party = sync ? party_of(waiter_of(sync)) :
			       player_of(transaction->caller) - game.players;
		assert(counts[party] < MAX_ITEMS);
		entry.value = value.len ? &value : NULL;
		game.players[party].outcome.takes[counts[party]++] =
			datum_of(&entry);
	}
}

/* Insert a message by its number, and return it. */
static struct message *show(struct queues *queues, unsigned int channel,
			    struct te_value *value)
{
	const struct te_envelope *envelope = te_envelope_of(value);
	const struct te_yield yield = { value, &envelope->sender,
					envelope->deliveries };
	const struct te_entry entry = te_entry_of(0, &yield);
	struct message *at = &queues->list[queues->nr++];

	assert(queues->nr <= MAX_MESSAGES);
	for (; at > queues->list && at[-1].number > envelope->seq; at--)
		*at = at[-1];
	*at = (struct message){ .datum = datum_of(&entry),
				.channel = channel,
				.number = envelope->seq };
	return at;
}

static void show_queue(struct queues *queues, unsigned int channel)
{
	struct te_queue *queue =
		te_queue_of(host.fds[game.fds.channels[channel]]->object);
	unsigned int count = queues->nr + queue->count, rank = queue->nr_loans;
	struct te_envelope *envelope;
	struct te_loan *loan;

	list_for_each_entry(envelope, &queue->messages, link)
		show(queues, channel, te_message_in(envelope));
	list_for_each_entry(loan, &queue->loans, in_queue) {
		struct message *message = show(queues, channel, loan->message);
		const struct process *holder =
			container_of(loan->holder, struct process, holder);

		message->holder = holder->identity.process + 1;
		message->rank = rank--;
	}
	assert(queues->nr == count && !rank);
}

static void show_queues(void)
{
	static struct queues shown;

	shown.nr = 0;
	for (unsigned int i = 0; i < game.program.nr_channels; i++)
		show_queue(&shown, i);
	game.world.shown = &shown;
}

static void judge_commit(const struct te_transaction *transaction)
{
	const struct te_member *member;
	unsigned int members = 0;

	look();
	if (game.program.features & WITH_QUEUES)
		show_queues();
	for (u32 i = 0; i < transaction->nr_changes; i++)
		score.changes[transaction->changes[i].step->op]++;
	te_for_each_member(transaction, member)
		members |= read_member(member);
	if (transaction->caller)
		members |= read_caller(transaction->caller);
	read_takes(transaction);
	if (game.newcomer && (game.program.features & WITH_PREFER))
		check_priorities(members);
	if (!apply_transaction(&game.world, members))
		differ("invalid commit", members);
	score.transactions[__builtin_popcount(members)]++;
	game.newcomer = 0;
}

static bool is_injected(int error)
{
	bool injected = game.faulty && !host.fail_in &&
			(error == -ENOMEM || error == -EFAULT);

	score.injected_errors += injected;
	return injected;
}

static bool hand_in(struct player *player)
{
	struct term *answer = player->answer;
	struct encoding encoding;
	int err;

	if (!answer || player->waiter->busy)
		return false;
	player->answer = NULL;
	encode(&encoding, answer, &game.fds);
	err = host_answer(player->waiter, (unsigned long)encoding.nodes,
			  encoding.nr);
	/* The upcall stands. */
	if (is_injected(err))
		err = host_answer(player->waiter, (unsigned long)encoding.nodes,
				  encoding.nr);
	if (err)
		differ("answer refused", 1 << party_of(player->waiter));
	return true;
}

static void continuation(struct waiter *waiter, const struct te_upcall *upcall)
{
	struct term *call = find_call(game.program.events[party_of(waiter)],
				      upcall->entry.cookie);
	struct datum datum = datum_of(&upcall->entry);
	struct player *player = waiter->data;

	assert(call && !player->answer);
	assert(upcall->first_fd ==
	       TE_FD_PLACEHOLDER + call->scope.placeholders);
	player->answer = answer_of(call, &datum);
	if (game.prompt)
		hand_in(player);
}

static bool has_leases(unsigned int process)
{
	for (unsigned int i = 0; i < game.world.queues.nr; i++) {
		if (game.world.queues.list[i].holder == process + 1)
			return true;
	}
	return game.world.leases[process].nr;
}

/* A process that is free to sync, most often one that has leases to give. */
static unsigned int pick_process(void)
{
	unsigned int taken = game.dying | game.calling, process, i;

	for_each_party(i, game.world.waiting)
		taken |= 1 << game.world.parties[i].process;
	if (!(game.program.features & (WITH_POOLS | WITH_QUEUES)))
		taken = game.dying | game.calling;
	if (game.rehearsed & ~taken & 1 << game.arrived)
		return game.arrived;
	for (process = 0; process < PROCESSES; process++) {
		if (!(taken & 1 << process) &&
		    chance(&game.dice, has_leases(process) ? 80 : 30))
			return process;
	}
	return __builtin_ctz(~taken);
}

/* Returns whether the party has committed. Until then the oracle does not see it wait. */
static bool take_shortcut(unsigned int index)
{
	struct te_shortcut *shortcut = &game.players[index].shortcut;
	struct party *party = &game.world.parties[index];
	struct encoding encoding;
	bool done;

	encode(&encoding, party->event, &game.fds);
	party->born = te_port_now();
	game.calling |= 1 << party->process;
	done = host_find_shortcut(shortcut, host_process(party->process),
				  encoding.nodes, encoding.nr);
	/* The host hands the result over here, which gives others time. */
	for (int i = 0; done && i < 8; i++)
		host_may_sleep();
	done = done && te_shortcut_commit(shortcut);
	te_shortcut_release(shortcut);
	game.calling &= ~(1 << party->process);
	return done;
}

static void start(unsigned int index)
{
	struct party *party = &game.world.parties[index];
	struct player *player = &game.players[index];
	u64 deadline = TE_NO_DEADLINE;
	struct encoding encoding;
	struct waiter *waiter, *kept = NULL;
	bool lacks;
	int err;

	if (chance(&game.dice, 8))
		deadline = host.now + roll(&game.dice, 4) * 40 * TE_MSEC;
	if (party->process == index)
		kept = host_reclaim(host_process(index), deadline);
	waiter = kept ?: host_waiter(host_process(party->process), deadline);
	waiter->data = player;
	waiter->continuation = party->mute ? NULL : continuation;
	party->born = waiter->sync.born;
	player->waiter = waiter;
	game.world.waiting |= 1 << index;
	if (kept) {
		score.restarts++;
		host.offering = true;
		host_offer(kept);
		return;
	}

	lacks = gives_what_it_lacks(&game.world, index) ||
		settles_what_it_lacks(&game.world, index);
	encode(&encoding, party->event, &game.fds);
	err = host_start(waiter, (unsigned long)encoding.nodes, encoding.nr);
	if (err != (lacks ? -ENOLCK : 0) && !is_injected(err))
		differ("wrong result of the start", 1 << index);
	if (err) {
		player->waiter = NULL;
		game.world.waiting &= ~(1 << index);
	}
}

static void arrive(void)
{
	unsigned int index = game.arrived, process = pick_process();

	if (index == game.program.nr_parties || process >= PROCESSES)
		return;
	game.world.parties[index] = (struct party){
		.event = game.program.events[index],
		.process = process,
		/* A sync waits for its own continuation to settle its priorities. */
		.mute = !(game.program.features & WITH_PREFER) &&
			chance(&game.dice, 3),
		.outcome = &game.players[index].outcome,
	};
	game.players[index].waiter = NULL;
	game.arrived++;
	game.newcomer = game.orderly ? 1 << index : 0;
	if (chance(&game.dice, 20) || !take_shortcut(index))
		start(index);
}

/* The leases of a process end one by one, so the oracle has no view between. */
static void reap(unsigned int number)
{
	enum te_ending ending = TE_ENDED_EXITED + roll(&game.dice, 2);
	bool succeeded = ending == TE_ENDED_EXITED && game.dice % 2;
	struct process *process = host_process(number);
	unsigned int i;

	if (game.exiting & 1 << number)
		return;
	game.exiting |= 1 << number;
	for_each_party(i, everyone()) {
		struct waiter *waiter = game.players[i].waiter;

		if (waiter && waiter->process == process)
			te_sync_abort(&waiter->sync, -ESRCH);
	}
	game.nesting += MAX_NESTING;
	end_loans(&game.world, number, succeeded);
	te_holder_leave_queues(&process->holder, succeeded);
	end_leases(&game.world, number, ending);
	host_exit(process, ending);
	game.nesting -= MAX_NESTING;
	game.exiting &= ~(1 << number);
	game.dying &= ~(1 << number);
}

static void kill_process(unsigned int number)
{
	if (game.calling & 1 << number)
		return;
	if (!(game.dying & 1 << number)) {
		game.dying |= 1 << number;
		host_process(number)->dying = true;
		if (chance(&game.dice, 50))
			return;
	}
	reap(number);
}

/* Something from outside: all but an arrival. */
static void disturb(unsigned int party)
{
	struct waiter *waiter = game.players[party].waiter;
	bool conditions = game.program.features & WITH_CONDITIONS;

	switch (roll(&game.dice, conditions ? 6 : 3)) {
	case 0:
		te_sync_abort(&waiter->sync, -ECANCELED);
		break;
	case 1:
		kill_process(game.world.parties[party].process);
		break;
	case 2:
		if (!waiter->busy)
			te_sync_set_away(&waiter->sync, chance(&game.dice, 70));
		break;
	case 3:
		game.world.flag_raised = true;
		host_raise(game.fds.flag, POLLIN);
		break;
	case 4:
		if (!game.world.hung_up) {
			game.world.hung_up = true;
			host_close(game.lifeline_end);
		}
		break;
	default:
		host.now += HOUR;
	}
}

static void act(unsigned int disturbance)
{
	unsigned int party = roll(&game.dice, game.arrived + 1);
	struct player *player = &game.players[party];
	bool present = party < game.arrived && player->waiter;

	if (present && chance(&game.dice, disturbance))
		disturb(party);
	else if (!present || game.orderly)
		arrive();
	else if (chance(&game.dice, 10))
		host.now += roll(&game.dice, 60) * TE_MSEC;
	else if (chance(&game.dice, 40))
		host_drive(player->waiter);
	else if (!hand_in(player))
		host_deliver(player->waiter);
}

static void preempt(void)
{
	if (game.nesting >= MAX_NESTING || !chance(&game.dice, 6))
		return;
	score.preemptions++;
	game.nesting++;
	act(12);
	game.nesting--;
}

static void check_rest(void)
{
	unsigned int missed, i;

	look();
	for_each_party(i, everyone()) {
		const struct waiter *waiter = game.players[i].waiter;
		int error = waiter ? waiter->sync.error : 0;
		bool late = waiter && waiter->sync.deadline <= host.now;

		if (late && waits(waiter))
			differ("waits past its deadline", 1 << i);
		/* Only a clock that leaps makes these programs take so long. */
		if (error == -ETIME && !game.orderly &&
		    (game.program.features & WITH_PREFER))
			continue;
		if (error && error != -ECANCELED && error != -ESRCH &&
		    !(late && error == -ETIMEDOUT) && !is_injected(error))
			differ(strerror(-error), 1 << i);
	}
	missed = find_transaction(&game.world);
	if (missed)
		differ("missed transaction", missed);
}

static void come_to_rest(void)
{
	bool prompt = game.prompt;
	unsigned int i;

	game.nesting += MAX_NESTING;
	game.prompt = true;
	for_each_party(i, game.dying)
		reap(i);
	for_each_party(i, everyone())
		hand_in(&game.players[i]);
	host_settle();
	game.prompt = prompt;
	game.newcomer = 0;
	game.nesting -= MAX_NESTING;
	check_rest();
}

static void open_objects(void)
{
	struct descriptors *fds = &game.fds;
	int lifeline = host_channel();

	for (unsigned int i = 0; i < game.program.nr_channels; i++)
		fds->channels[i] = host_channel();
	for (unsigned int i = 0; i < POOLS; i++)
		fds->pools[i] = host_pool(game.program.slots[i]);
	fds->flag = host_open(FILE_FLAG);
	fds->filter = host_open(FILE_FILTER);
	fds->lifeline = host_reopen(lifeline, TE_RIGHT_RECV);
	game.lifeline_end = host_reopen(lifeline, TE_RIGHT_SEND);
	host_close(lifeline);
}

/* Have the event of a party parked, by a sync that nobody sees. Nothing that can be kept lasts. */
static void rehearse(unsigned int index)
{
	struct encoding encoding;
	struct waiter *waiter;

	encode(&encoding, game.program.events[index], &game.fds);
	waiter = host_load_kept(host_process(index),
				(unsigned long)encoding.nodes, encoding.nr);
	if (!waiter)
		return;
	host_offer(waiter);
	host_forget(waiter);
	game.rehearsed |= 1 << index;
}

static void set_up(__u64 seed, long fail_at)
{
	memset(&game, 0, offsetof(struct game, players));
	for (int i = 0; i < MAX_PARTIES; i++)
		game.players[i].answer = NULL;
	generate(&game.program, seed, ALL_FEATURES);
	game.world.program = &game.program;
	game.dice = mix(seed, 1);
	game.orderly = chance(&game.dice, 40);
	game.prompt = game.orderly;
	game.faulty = fail_at;
	open_objects();
	/* From the last to the first, so that the order in the indexes is wrong. */
	for (unsigned int i = seed % 4 ? 0 : game.program.nr_parties; i--;)
		rehearse(i);

	host.fail_in = fail_at;
	host.on_commit = judge_commit;
	if (!game.orderly && chance(&game.dice, 60))
		host.preempt = preempt;
	/* A slow machine cuts searches into slices, and has them throttled. */
	if (!game.orderly && chance(&game.dice, 20))
		host.tick = TE_MSEC;
	/* Few of these searches would go back often enough to begin to prune. */
	if (chance(&game.dice, 75))
		te_limits.plain_retries = 0;
	signal(SIGABRT, show_program);
}

bool play(__u64 seed, long fail_at)
{
	long fuel = host.fuel;
	bool failed;
	unsigned int i;

	set_up(seed, fail_at);
	while (game.arrived < game.program.nr_parties) {
		act(game.orderly ? 15 : 5);
		if (game.orderly || chance(&game.dice, 3))
			come_to_rest();
	}
	for (i = roll(&game.dice, 30); i && !game.orderly; i--)
		act(5);
	come_to_rest();
	for (i = roll(&game.dice, 3); i && game.world.waiting; i--) {
		disturb(__builtin_ctz(game.world.waiting));
		come_to_rest();
	}

	for_each_party(i, everyone()) {
		const struct waiter *waiter = game.players[i].waiter;

		score.timeouts += waiter && waiter->sync.error == -ETIMEDOUT;
		score.undecided += waiter && waiter->sync.error == -ETIME;
	}
	score.readings += fuel - host.fuel;
	score.upcalls += host.upcalls;
	failed = fail_at && !host.fail_in;
	host_reset();
	return failed;
}
