/* SPDX-License-Identifier: MIT */
/* What the router shares with its guard. */
#ifndef ROUTER_H
#define ROUTER_H

#define KIND_SIZE 16

/* A job's first word, padded with NULs: the key of the guard's map. */
struct kind {
	char name[KIND_SIZE];
};

#endif /* ROUTER_H */
