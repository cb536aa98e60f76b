// SPDX-License-Identifier: MIT
#include <stdlib.h>
#include <sys/sem.h>

#include "semaphores.h"
#include "team.h"

static int set = -1;

static void remove_set(void)
{
	if (set >= 0)
		semctl(set, 0, IPC_RMID);
}

int semaphores_new(int nr, int value)
{
	static bool registered;

	if (!registered)
		registered = !atexit(remove_set);
	remove_set();
	set = semget(IPC_PRIVATE, nr, 0600);
	if (set < 0)
		return errno;
	for (int i = 0; i < nr; i++) {
		struct sembuf fill = { i, value, 0 };

		SYS(semop(set, &fill, 1));
	}
	return 0;
}

void semaphores_add(int a, int b, int delta)
{
	struct sembuf steps[] = { { a, delta, SEM_UNDO },
				  { b, delta, SEM_UNDO } };

	SYS(semop(set, steps, a == b ? 1 : 2));
}
