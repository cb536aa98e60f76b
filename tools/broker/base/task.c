// SPDX-License-Identifier: GPL-2.0
#include "base/task.h"

/* A cancelled task leaves its process and its user in line, until their turn finds nothing. */
static struct list_head runnable = { &runnable, &runnable };

void task_init(struct task *task, void (*run)(struct task *task))
{
	task->run = run;
	INIT_LIST_HEAD(&task->link);
}

static void line_up(struct list_head *link, struct list_head *line)
{
	if (list_empty(link))
		list_add_tail(link, line);
}

static void line_up_process(struct process *process)
{
	line_up(&process->in_runnable, &process->user->runnable);
	line_up(&process->user->in_runnable, &runnable);
}

void task_queue(struct task *task, struct process *process)
{
	line_up(&task->link, &process->tasks);
	line_up_process(process);
}

void task_cancel(struct task *task)
{
	list_del_init(&task->link);
}

bool tasks_wait(void)
{
	return !list_empty(&runnable);
}

static struct task *next_of(struct user *user)
{
	while (!list_empty(&user->runnable)) {
		struct process *process = list_first_entry(
			&user->runnable, struct process, in_runnable);
		struct task *task;

		list_del_init(&process->in_runnable);
		if (list_empty(&process->tasks))
			continue;
		task = list_first_entry(&process->tasks, struct task, link);
		list_del_init(&task->link);
		if (!list_empty(&process->tasks))
			line_up_process(process);
		return task;
	}
	return NULL;
}

bool task_run_next(void)
{
	while (tasks_wait()) {
		struct user *user =
			list_first_entry(&runnable, struct user, in_runnable);
		struct task *task;

		list_del_init(&user->in_runnable);
		task = next_of(user);
		if (!list_empty(&user->runnable))
			line_up(&user->in_runnable, &runnable);
		if (task) {
			task->run(task);
			return true;
		}
	}
	return false;
}
