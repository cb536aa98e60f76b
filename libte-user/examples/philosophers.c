// SPDX-License-Identifier: MIT
/*
 * Five philosophers all reach for their left fork first, and never deadlock:
 * nobody holds one fork without the other.
 */
#include <sys/wait.h>
#include <unistd.h>

#include "example.h"

#define SEATS 5
#define MEALS 10

static void dine(int seat, int left, int right)
{
	for (int meal = 0; meal < MEALS; meal++) {
		must(te_sync(te_seq(te_take(left, 1), te_take(right, 1)), NULL),
		     "take");
		dprintf(STDOUT_FILENO, "%d eats\n", seat);
		usleep(1000);
		dprintf(STDOUT_FILENO, "%d thinks\n", seat);
		must(te_sync(te_seq(te_give(left, 0), te_give(right, 0)), NULL),
		     "give");
	}
}

int main(void)
{
	int forks[SEATS], status, failed = 0;

	for (int i = 0; i < SEATS; i++)
		forks[i] = must(te_pool(1), "pool");
	for (int seat = 0; seat < SEATS; seat++) {
		pid_t pid = fork();

		if (pid < 0)
			err(1, "fork");
		if (!pid) {
			dine(seat, forks[seat], forks[(seat + 1) % SEATS]);
			return 0;
		}
	}
	while (wait(&status) > 0)
		failed |= status != 0;
	return failed;
}
