/* SPDX-License-Identifier: MIT */
/* Putting a request in the mailbox, with all that it refers to. */
#ifndef LIBTE_BROKER_REQUEST_H
#define LIBTE_BROKER_REQUEST_H

#include "link.h"

/*
 * Each leaves @request ready for te_link_post(), and returns 0; or a negative errno, and
 * then there is nothing to post.
 */
int te_pack_event(struct link *link, struct wire_request *request,
		  const struct te_node *nodes);
int te_pack_files(struct link *link, struct wire_request *request,
		  const int *fds, unsigned int count);

/* After the answer to @request: remembers the tokens of the handles that it had attached. */
void te_learn_tokens(struct link *link, const struct wire_request *request);

#endif /* LIBTE_BROKER_REQUEST_H */
