// SPDX-License-Identifier: GPL-2.0
/* What tectl would say for each error of libte, even one that no test can provoke. */
#include <errno.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "io/kernel.h"

int main(void)
{
	for (int error = 1; error <= EHWPOISON; error++) {
		int status;

		if (!fork())
			die_te(-error);
		if (wait(&status) < 0 || !WIFEXITED(status))
			return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}
