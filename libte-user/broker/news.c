// SPDX-License-Identifier: MIT
#include <errno.h>
#include <string.h>

#include "../fd.h"
#include "../thread.h"
#include "news.h"
#include "pin.h"

static bool is_spilled(const struct wire_record *record)
{
	return record->flags & WIRE_SPILLED;
}

static size_t inline_size(const struct wire_record *record)
{
	return is_spilled(record) ? 0 : record->size;
}

static size_t news_size(const struct wire_record *record)
{
	return sizeof(struct news) + inline_size(record) +
	       record->nr_fds * sizeof(int);
}

static void copy_from_log(const struct wire_mailbox *mailbox, uint32_t position,
			  void *to, size_t len)
{
	size_t at = (position - mailbox->origin) % WIRE_LOG_SIZE;
	size_t first = len < WIRE_LOG_SIZE - at ? len : WIRE_LOG_SIZE - at;

	memcpy(to, mailbox->log + at, first);
	memcpy((char *)to + first, mailbox->log, len - first);
}

void te_news_free(struct link *link, struct news *news)
{
	for (unsigned int i = 0; news->whole && i < news->record.nr_fds; i++)
		if (news->fds[i] >= 0)
			te_close(news->fds[i]);
	link->nr_upcalls -= news->record.kind == WIRE_UPCALL;
	TAILQ_REMOVE(&link->news, news, in_link);
	mem_put(news, news_size(&news->record));
}

/* An upcall needs no answer once its sync has ended. */
static void drop_upcall(struct link *link, uint64_t id)
{
	struct news *older = link->nr_upcalls ? te_news_of_sync(link, id) :
						NULL;

	if (older && older->record.kind == WIRE_UPCALL)
		te_news_free(link, older);
}

static void file_news(struct link *link, struct news *news)
{
	const struct wire_record *record = &news->record;

	if (record->kind == WIRE_COMMIT || record->kind == WIRE_ABORT)
		drop_upcall(link, record->id);
	link->nr_upcalls += record->kind == WIRE_UPCALL;
	TAILQ_INSERT_TAIL(&link->news, news, in_link);
	if (record->kind <= WIRE_RESULT)
		return;

	if (record->kind == WIRE_PIN) {
		te_pin(record->id, news->fds, news->whole ? record->nr_fds : 0);
		news->whole = false;
	} else if (record->kind == WIRE_UNPIN) {
		te_unpin(record->id);
	}
	te_news_free(link, news);
}

int te_news_read(struct link *link)
{
	struct wire_mailbox *mailbox = link->mailbox;
	bool dead = link->state == LINK_DEAD;
	uint32_t end = dead ? mailbox->staged : mailbox->shown;

	for (uint32_t at = mailbox->consumed; at != end;) {
		struct wire_record record;
		struct news *news;

		copy_from_log(mailbox, at, &record, sizeof(record));
		if (dead && record.batch > link->seal->batch)
			break;
		news = mem_get(news_size(&record));
		if (!news)
			return -ENOMEM;
		at += sizeof(record);
		copy_from_log(mailbox, at, news->body, inline_size(&record));
		at += inline_size(&record);
		atomic_store_explicit(&mailbox->consumed, at,
				      memory_order_release);

		news->record = record;
		news->announced = false;
		news->fds = (int *)(news->body + inline_size(&record));
		news->whole = !record.nr_fds ||
			      te_link_claim(link, record.parcel, news->fds,
					    record.nr_fds);
		file_news(link, news);
	}
	/* Looking for a parcel may have shown that the broker is dead. */
	return !dead && link->state == LINK_DEAD ? te_news_read(link) : 0;
}

struct news *te_news_of_sync(const struct link *link, uint64_t id)
{
	struct news *news = TAILQ_FIRST(&link->news);

	while (news &&
	       (news->record.kind == WIRE_RESULT || news->record.id != id))
		news = TAILQ_NEXT(news, in_link);
	return news;
}

struct news *te_news_result(const struct link *link)
{
	struct news *news = TAILQ_FIRST(&link->news);

	while (news && news->record.kind != WIRE_RESULT)
		news = TAILQ_NEXT(news, in_link);
	return news;
}

int te_news_copy(const struct news *news, void *to)
{
	if (!is_spilled(&news->record)) {
		memcpy(to, news->body, news->record.size);
		return 0;
	}
	return news->whole ? te_read_file(news->fds[0], to, news->record.size) :
			     -EMFILE;
}

int te_news_take_fd(struct news *news, unsigned int index)
{
	int fd;

	index += is_spilled(&news->record);
	if (!news->whole || index >= news->record.nr_fds)
		return -1;
	fd = news->fds[index];
	news->fds[index] = -1;
	return fd;
}
