// SPDX-License-Identifier: GPL-2.0
#include <linux/kcmp.h>
#include <sys/syscall.h>

#include "ioctl/raw.h"
#include "worker.h"

struct workshop *shop;
pthread_mutex_t program_lock = PTHREAD_MUTEX_INITIALIZER;

/* Threads are all of process 0. */
static unsigned int process_of(pid_t pid)
{
	for (unsigned int i = 0; i < PROCESSES; i++) {
		if (shop->workers[i].pid == pid)
			return shop->threads ? 0 : i;
	}
	FAIL("a message from process %d, which is no party", pid);
}

struct datum datum_of(const struct te_item *item)
{
	ASSERT_LE(item->nr_fds, 1);
	return (struct datum){
		.data = (const __u8 *)text(item),
		.len = item->len,
		.aux = item->aux,
		.sender = item->flags & TE_ITEM_SENDER ?
				  process_of(item->pid) + 1 :
				  0,
		.has_channel = item->nr_fds,
	};
}

static void continue_from(const struct te_report *upcall, int party,
			  struct encoding *encoding)
{
	const struct te_item *question = item(upcall, 0);
	struct datum datum = datum_of(question);
	struct term *call;

	pthread_mutex_lock(&program_lock);
	call = find_call(shop->program.events[party], question->cookie);
	ASSERT_TRUE(call);
	encode(encoding, answer_of(call, &datum), &shop->fds);
	pthread_mutex_unlock(&program_lock);
	if (datum.has_channel)
		ASSERT_EQ(TE_FD_PLACEHOLDER + call->scope.placeholders,
			  item_fd(question, 0));
}

/* Each descriptor must be the file that its message names. */
static void close_descriptors(const struct te_report *commit)
{
	for (unsigned int i = 0; i < commit->nr_items; i++) {
		struct datum datum = datum_of(item(commit, i));
		int fd;

		if (!datum.has_channel)
			continue;
		fd = item_fd(item(commit, i), 0);
		ASSERT_EQ(0,
			  syscall(SYS_kcmp, getpid(), getpid(), KCMP_FILE, fd,
				  shop->fds.channels[channel_in(&datum)]));
		ASSERT_OK(close(fd));
	}
}

static void reach(struct job *job, enum stage stage)
{
	job->stage = stage;
	ASSERT_OK(sem_post(&shop->news));
}

static int do_job(int context, int party)
{
	struct job *job = &shop->jobs[party];
	const struct te_report *report = (const void *)job->report;
	struct encoding encoding;
	struct te_sync_args args = {
		.size = sizeof(args),
		.flags = job->announce ? TE_SYNC_NOWAIT : 0,
		.nodes = (uintptr_t)encoding.nodes,
		.buf = (uintptr_t)job->report,
		.buf_len = sizeof(job->report),
	};

	encode(&encoding, shop->program.events[party], &shop->fds);
	for (;;) {
		int err;

		args.nr_nodes = encoding.nr;
		err = control(context, TE_IOC_SYNC, &args);
		if (!err && report->kind == TE_REPORT_COMMIT) {
			close_descriptors(report);
			return 0;
		}
		if (err == -EINTR && args.command == TE_SYNC_WAIT) {
			args.command = TE_SYNC_CANCEL;
			continue;
		}
		if (err == -ENOENT && args.command == TE_SYNC_CANCEL)
			return -EINTR;
		if (err && err != -EAGAIN)
			return err;

		if (args.flags)
			reach(job, STARTED);
		args.flags = 0;
		args.command = err ? TE_SYNC_WAIT : TE_SYNC_ANSWER;
		if (!err) {
			continue_from(report, party, &encoding);
			job->upcalls++;
		}
		if (job->cancel)
			args.command = TE_SYNC_CANCEL;
	}
}

void *work(void *worker)
{
	struct worker *self = worker;
	int context = new_context(0);

	for (;;) {
		struct job *job;

		while (sem_wait(&self->order))
			ASSERT_EQ(EINTR, errno);
		if (self->party == NO_PARTY)
			break;
		job = &shop->jobs[self->party];
		job->error = do_job(context, self->party);
		reach(job, ENDED);
	}
	close(context);
	return NULL;
}
