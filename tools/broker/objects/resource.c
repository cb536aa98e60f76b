// SPDX-License-Identifier: GPL-2.0
#include "base/port.h"
#include "objects/resource.h"

struct list_head resources = { &resources, &resources };

struct resource *resource_new(struct user *user, enum te_kind kind, u32 slots,
			      bool named)
{
	struct resource *resource =
		te_alloc(&user->account, sizeof(*resource) + slots);
	static u64 last_id;

	if (IS_ERR(resource))
		return resource;
	memset(resource, 0, sizeof(*resource));
	if (kind == TE_KIND_POOL)
		te_pool_init(&resource->pool, named, resource->slots, slots);
	else
		te_channel_init(&resource->channel, named);
	resource->kind = kind;
	resource->id = ++last_id;
	resource->user = user;
	INIT_LIST_HEAD(&resource->names);
	INIT_LIST_HEAD(&resource->watches);
	list_add_tail(&resource->in_list, &resources);
	return resource;
}

u64 resource_key(const struct resource *resource)
{
	static u64 base;

	if (!base)
		base = random_number() >> 1;
	return base + resource->id;
}

void te_port_free_object(struct te_object *object)
{
	struct resource *resource = resource_of(object);
	u32 slots = resource->kind == TE_KIND_POOL ? resource->pool.first_size :
						     0;

	if (resource->on_free)
		resource->on_free(resource);
	if (resource->kind == TE_KIND_CHANNEL)
		te_queue_clear(&resource->channel.queue);
	else
		te_pool_destroy(&resource->pool);
	list_del(&resource->in_list);
	te_free(&resource->user->account, resource, sizeof(*resource) + slots);
}
