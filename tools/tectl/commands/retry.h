/* SPDX-License-Identifier: MIT */
/* The server of posted messages, behind serve --tries. */
#ifndef TECTL_RETRY_H
#define TECTL_RETRY_H

#include "io/program.h"

/**
 * struct retry - what the server is to do
 * @program: what to run for each message
 * @path: the channel's, for errors
 * @channel: where the messages are
 * @stop: a descriptor that SIGTERM makes readable
 * @jobs: how many commands may run at a time
 * @tries: how often a message may fail
 */
struct retry {
	const struct program *program;
	const char *path;
	int channel;
	int stop;
	long jobs;
	long tries;
};

/* Returns the exit status. */
int serve_with_tries(const struct retry *retry);

#endif /* TECTL_RETRY_H */
