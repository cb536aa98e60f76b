/* SPDX-License-Identifier: MIT */
/* The records of a link's log, from when they are read until they are handed over. */
#ifndef LIBTE_BROKER_NEWS_H
#define LIBTE_BROKER_NEWS_H

#include "link.h"

/**
 * struct news - a record that has been read
 * @in_link: in the link's list
 * @record: its head
 * @whole: its parcel has arrived, if it has one
 * @announced: a queue has been told that it is held
 * @fds: that parcel
 * @body: unless it is spilled
 */
struct news {
	TAILQ_ENTRY(news) in_link;
	struct wire_record record;
	bool whole;
	bool announced;
	int *fds;
	_Alignas(8) char body[];
};

/* Reads all of the log that is true. Returns 0, or -ENOMEM with the rest still there. */
int te_news_read(struct link *link);

/* The report that waits for sync @id, or NULL. */
struct news *te_news_of_sync(const struct link *link, uint64_t id);
struct news *te_news_result(const struct link *link);

/* Copies the body to @to, which has room for it. Returns 0 or a negative errno. */
int te_news_copy(const struct news *news, void *to);

/* Takes descriptor @index of the parcel, not counting a spilled body; -1 if it is lost. */
int te_news_take_fd(struct news *news, unsigned int index);

/* Closes the descriptors that have not been taken. */
void te_news_free(struct link *link, struct news *news);

#endif /* LIBTE_BROKER_NEWS_H */
