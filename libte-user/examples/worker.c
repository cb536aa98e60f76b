// SPDX-License-Identifier: MIT
/* Take a job and one of four GPUs: both, or neither. */
#include <stdio.h>
#include <te.h>

int main(void)
{
	int jobs = te_channel_open("jobs", TE_RECV);
	int gpus = te_pool_open("gpus", 4, 0, NULL);
	te_value job;
	int err = te_sync(te_seq(te_take(gpus, 1), te_recv(jobs)), &job);

	puts(err ? te_strerror(err) : job.data);
	te_value_free(&job);
	return err != 0;
}
