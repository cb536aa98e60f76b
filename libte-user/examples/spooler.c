// SPDX-License-Identifier: MIT
/* A worker that leases each posted job together with a GPU, until no job can be had. */
#include "example.h"

int main(void)
{
	int jobs = open_channel("jobs", TE_RECV);
	int gpus = must(te_pool_open("gpus", 4, 0, NULL), "gpus");

	for (;;) {
		te_event *start = te_seq(te_take(gpus, 1),
					 te_recv_with(jobs, TE_RECV_LEASE));
		te_value job;
		int status = te_poll(start, &job);

		if (status == -EAGAIN)
			return 0;
		must(status, "start a job");
		printf("%s, try %u\n", (const char *)job.data, job.aux + 1);
		if (fflush(stdout))
			err(1, "write");
		te_value_free(&job);
		must(te_sync(te_seq(te_give(jobs, TE_ANY_SLOT),
				    te_give(gpus, TE_ANY_SLOT)),
			     NULL),
		     "finish a job");
	}
}
