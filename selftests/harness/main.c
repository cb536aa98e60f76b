// SPDX-License-Identifier: GPL-2.0
/* Alone in its file, so that a program with a main() can leave it out. */
#include "internal.h"

int main(int argc, char **argv)
{
	return th_main(argc, argv);
}
