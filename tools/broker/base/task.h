/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The main thread's time. A task is a request or a slice of a search. Users take turns, and
 * so do each user's processes, so that nobody waits for more than a task of each other one.
 */
#ifndef BROKER_TASK_H
#define BROKER_TASK_H

#include "base/process.h"

struct task {
	void (*run)(struct task *task);
	struct list_head link;
};

void task_init(struct task *task, void (*run)(struct task *task));

/* Unless it is queued already. */
void task_queue(struct task *task, struct process *process);
void task_cancel(struct task *task);

bool tasks_wait(void);

/* Runs the task whose turn it is. Returns false if there is none. */
bool task_run_next(void);

#endif /* BROKER_TASK_H */
