tectl(1)

; SPDX-License-Identifier: MIT

# NAME

tectl - messages, locks and barriers between processes, as transactions

# SYNOPSIS

*tectl* _command_ [_option_...] [_argument_...]

*tectl* [_command_] *--help*++
*tectl --version*

# DESCRIPTION

*tectl* lets scripts send messages, take locks and meet at barriers. Any number of
these steps, in any number of processes, can be joined into a _transaction_, which
happens entirely or not at all. A transaction that happens is said to _commit_.
*tectl* uses the te kernel module if that is loaded, and otherwise starts *te-broker*(1).

A _channel_ carries whole messages. A sender waits until a receiver takes its message,
but a message that is _posted_ waits in the channel's _queue_ instead. A _pool_ has numbered slots that processes take and hold.
A lock is a pool with one slot.

Channels and pools are named by paths. If the file is missing, *tectl* creates it with
mode 0600, so a name is private until its owner shares it with *--mode* or *chmod*(1).
Sending and resizing need permission to write the file. Receiving and taking slots need
permission to read it, and meeting needs both. The file's contents are never touched, nor
are its *flock*(2) locks without *--flock*.

If a channel's file is deleted while it is in use, its owner can create it again and reach
the same channel. The path of a pool in use keeps reaching that pool, however its file or a
directory above it is replaced. *te*(7) has the rules.

When *tectl* prints a message that does not end with a newline, it adds one. On a
terminal, it shows control characters other than newline and tab as escapes.

# COMMANDS

## Messages

*tectl send* [*-l*] _chan_ [_message_]
	Send one message, and return once a receiver has it. If no _message_ is given,
	all of standard input is the message.

	*-l*, *--lines*
		Send each line as a message of its own, without its newline. If the
		command gives up after some lines were sent, it says at which line.

*tectl recv* [_option_...] _chan_...
	Receive one message from any of the channels, and print it. So that no message
	is lost, none is taken while standard output is a full pipe, and the command
	ends as soon as the reader of that pipe has gone.

	*-c*, *--count* _n_
		Receive _n_ messages.

	*-f*, *--follow*
		Go on receiving for ever.

	*-H*, *--with-channel*
		Print the channel and a colon before each message.

	*--json*
		Print a JSON object for each message. Its fields are *channel*,
		*message*, and the sender's *pid*, *uid* and *gid*. If the message is not
		UTF-8, the field *base64* has its exact bytes. A sender outside this pid
		namespace has pid 0.

*tectl call* _chan_ [_message_]
	Send a request to *tectl serve*, print the output of the server's command, and
	exit with that command's status. If the command was killed, the status is 128
	plus the number of the signal. If the server dies before it has finished,
	*call* fails at once with status 71.

	The request is one message, so its size is limited, but the output can have any
	size. *-n* and *-w* apply only to the wait for a server to accept the request.

*tectl serve* [*-j* _n_] _chan_ *--* _command_...
	Run the command once for each request, with the request as its standard input.
	The command's output goes back to *tectl call*, and its errors go to the
	server's standard error. If the caller goes away, the command finds that its
	output is a broken pipe. A message from *tectl send* is served too, and the
	command then writes to the server's standard output.

	On SIGTERM, the server accepts no more requests, finishes those that it has
	accepted, and exits with 0.

	*-j*, *--jobs* _n_
		Serve up to _n_ requests at a time instead of one. A request is not
		accepted until its command can start.

## Queues

*tectl post* [*-l*] [*-b* _n_] [*--drop* *new*|*old*] _chan_ [_message_]
	As *send*, but return once the message is in the channel's queue. Every kind of
	receive takes posted messages, oldest first, along with those of waiting senders.

	A message stays after *tectl* has exited, and counts against your quota. It lasts
	until it is received, or until nobody uses the channel and its file is deleted or
	unmounted. A queue is memory, so it does not survive a reboot or a killed broker.

	*-l*, *--lines*
		Post each line as a message of its own, without its newline.

	*-b*, *--backlog* _n_
		Wait while the queue holds _n_ messages or more, counting those on lease.
		The default is 1024.

	*--drop new*, *--drop old*
		Never wait. When the queue is full, discard this message, or the oldest
		one that is not on lease, which needs permission to read the file. If all
		are on lease, *old* posts the message over the limit. The status is 0, and
		standard error says how many messages were dropped, if any were.

*tectl serve* *--tries* _n_ [*-j* _n_] _chan_ *--* _command_...
	Run the command once for each posted message, which it holds _on lease_. If the
	command exits with 0, the message is gone. If it ends in any other way, the message
	goes back to its place and is delivered again, even if the server has died. After
	_n_ failures, the next server to come to the message saves it in a file, which
	it names on standard error. Senders and callers are not served.

## Locks

*tectl lock* [*-s*] _path_ [*--*] _command_...++
*tectl lock* [*-s*] _path_ *-c* _string_++
*tectl lock* [*-s*] *--all* _path_... *--* _command_...
	Take the lock, and run the command while holding it. Processes that wait for a
	single lock get it in the order in which they came.

	*-s*, *--shared*
		Share the lock with other processes that use *-s*.

	*-x*, *-e*, *--exclusive*
		Hold the lock alone. This is the default.

	*-c*, *--command* _string_
		Run _string_ with *$SHELL*, or with _/bin/sh_ if that is not set.

	*--all*
		Take all the locks at once, and hold none of them while waiting.

	*--reentrant*
		Go on at once if an ancestor of this process holds the lock alone or, with
		*-s*, shares it. The command then relies on that ancestor's lock.

	*--flock*
		Hold *flock*(2) on each file too, in the same mode, so that the command and
		the users of *flock*(1) exclude each other. Neither kind of lock is held while
		the other is waited for, so the order of waiters is only roughly kept. A
		process named _te-flock_ keeps the file locked for the command, and unlocks
		it a moment after that has ended. So on a busy machine, a *flock -n* that
		comes straight after the command may still be refused.

	The options *-o* and *-F* of *flock*(1) are accepted and change nothing. There is no
	form that takes a descriptor; use *hold*.

*tectl sem* *-j* _n_ [*--take* _k_] _path_ *--* _command_...
	Take one slot of a pool, and run the command while holding it.

	*-j*, *--jobs* _n_
		The number of slots in the pool. While the pool is in use, this must be the
		size that it has or the size that it was made with.

	*--take* _k_
		Take _k_ slots at once.

*lock*, *sem* and *sync* check that the command exists before they wait. After the
commit, the command replaces *tectl* by *exec*(3), so it has the same pid and gets the
signals that are sent there. It holds what was taken until it ends, even if it closes
its descriptors. Its children hold nothing, unless you give this option:

*--inherit*
	What was taken stays held until the command has ended, and so has every process
	that has inherited a certain descriptor from it. That has a number from 200 up, if
	the limit on descriptors allows.

*tectl hold* [*-s*] [*-j* _n_] [*--pid* _PID_] [*--reentrant*] _path_...
	Take all the locks or none for the parent of *tectl*, which is usually the calling
	shell, and return. That process holds them until they are released or it ends. If it
	ends during the wait, the status is 66.

	If the process holds one of the locks already, the lock is converted to the mode that
	is asked for. It is held all the while, and the conversion goes ahead of all waiters,
	who keep their order. Of two sharers who both wait to have a lock alone, the second
	gets status 75 and still has its share.

	*-s*, *--shared*, *-x*, *--exclusive*, *--reentrant*
		As for *lock*. The process itself counts as an ancestor.

	*-j*, *--jobs* _n_
		Take a further slot of each pool of _n_ slots, and print their numbers, one
		on each line.

	*--pid* _PID_
		Take them for this process, which must be your own user's. In a pipeline or
		in *$(...)* the parent may be a subshell, so say *--pid $$* there.

*tectl release* [*--pid* _PID_] [*--reentrant*] _path_...
	Give back the locks, or the latest slot of each pool, that the parent of *tectl* or
	_PID_ holds. If it does not hold them all, nothing is given back and the status is
	64. With *--reentrant*, a lock that an ancestor holds instead is passed over.

*tectl resize* _path_ _n_
	Give a pool that is in use _n_ slots, for as long as it stays in use. Waiters get new
	slots at once, in their order. If there are fewer, no job is stopped, and none starts
	until fewer than _n_ slots are held. Commands that take the pool as a lock still hold
	it alone: those are *lock*, *hold* without *-j*, and *take* without *of*. The status
	is 66 if the pool is not in use.

A process that is stopped, held by a debugger or frozen is given no lock or slot, and holds
nobody up. It has its old place in line when it runs again. One that holds already keeps what
it has, and *ls*, *why* and *--verbose* say that it is stopped.

## Meetings

*tectl barrier* _path_ _n_
	Wait until _n_ processes have arrived at the path, all with the same _n_. A
	process that has given up or died does not count.

*tectl exchange* _path_ _n_ _value_
	Wait in the same way, and then print the values of all _n_ processes, in the
	order in which they arrived.

## Transactions

*tectl sync* [_option_...] _expr_ [*--* _command_...]
	Wait until one way through the expression can commit, and commit it; see
	*EXPRESSIONS*. Then print what the expression asks for, and run the command, if
	there is one. The command holds the slots that were taken.

	*-f*, *--file* _file_
		Read the expression from _file_, or from standard input if that is *-*.
		In a file, a *#* at the start of a word begins a comment. The file must be
		UTF-8, and may have a byte-order mark and CRLF line ends.

	*--arg* _name_ _value_
		Give _name_ a value, which the expression can use as *$*_name_. A step may
		give the name another value.

## Looking inside

These commands never show a message, and create no file. You see a named channel or pool
if you may open its file, and an anonymous one if you made it. Of what another user's
process waits for, you see only the steps on those channels and pools. With *--json* the
output is JSON, to which later versions may add fields.

*tectl ls* [*--json*] [_PATH_...]
	List the channels and pools that are in use, or only those at the given paths.
	Under each are the processes that hold it or wait for it, oldest first, with
	their pid, user, command and age. Of a queue it shows how many messages and bytes
	it holds, and how many of those messages are on lease. In JSON these are
	*messages*, *bytes* and *leased*.

*tectl why* [*--json* | *--dot*] _PID_
	Explain what the process is waiting for. The answer says which step has no
	partner, who holds what the process needs, what those holders wait for in turn,
	and whether there is a deadlock. If the process is not waiting itself, the
	answer is about its descendants that are. *--dot* prints a graph for *dot*(1).
	The status is 66 if there is no such process.

	The answer may speak of a _continuation_. That is a point at which the kernel has
	to ask the waiting process what comes next, because it depends on a received value.

*tectl trace* [*--json*] [*-p*, *--pid* _PID_]... [_PATH_...]
	Show what happens as it happens: when a process starts to wait, what it offers,
	when the kernel asks it what follows a value, when it commits or gives up, and
	when its search is slowed down. A commit names all its members. If pids or paths
	are given, only those are shown. A path still counts after its file has been
	deleted and made again.

	SIGINT or SIGTERM ends the trace. It then prints a histogram of the time that it
	took to commit, and the number of events that were lost. Tracing needs libbpf,
	and either root or both CAP_BPF and CAP_PERFMON. The pids are those of the
	initial pid namespace.

*tectl stats* [*--json*]
	Show whether the engine is the module or a broker, its counters and limits, and
	how much of the memory quota is used.

# OPTIONS

Put options before a command's first argument. Every command that waits takes these:

*-n*, *--nonblock*, *--nb*
	Give up unless it is possible to commit now.

*-w*, *--timeout*, *--wait* _seconds_
	Give up after this long. The time may have a fraction, and the units *d*, *h*, *m*,
	*s* and *ms*, largest first, as in 1d or 1m30s. Words such as *min* and *hours* will do
	too. A time of 0 is the same as *-n*. A command that handles several messages or
	requests waits this long for each.

*-E*, *--conflict-exit-code* _status_
	On giving up, exit with this status instead of 1. It can be from 0 to 255.

*--verbose*
	If the command cannot commit at once, say so on standard error, with the pid and the
	name of each process that holds what it needs. Then say how long the wait took.

*--mode* _mode_
	Give each file that the command creates this mode, in octal, whatever the umask. A
	file that exists is left as it is.

*recv*, *exchange* and *sync* also take these:

*--raw*
	Print each message exactly, with nothing added or escaped.

*-z*, *--zero*
	End each message with a NUL byte, and add no newline.

# EXPRESSIONS

An expression joins steps with three operators:

```
expr := seq { "or" seq } | seq { "else" seq }
seq  := step { "then" step }
```

*then* does both steps, in order, or neither of them. *or* does any one branch that can
commit, and favours none. *else* does the first branch that can commit. An expression in
parentheses counts as a step, and parentheses are needed to mix *or* with *else*.

These are the other steps:

*send* _chan_ _value_
	Send a message.

*post* _chan_ _value_ [*of* _count_]
	Post a message, if the queue then holds at most _count_, or by default 1024. What
	the same transaction receives makes room for it. Only a later transaction can
	receive it, so do not wait for its reply in the same expression. This word needs no
	quotes as a value.

*recv* _chan_ [*as* _name_]
	Receive a message. With *as*, later steps can use it as *$*_name_. Without *as*,
	it is printed.

*meet* _chan_ _count_ [_value_] [*as* _name_]
	Meet other processes, as *exchange* does. The name gets all their values, one on
	each line.

*take* _path_ [*of* _count_] [*as* _name_]
	Take a lock, or one slot of a pool of _count_ slots. The name gets the number of
	the slot.

*if* _value_ _op_ _value_
	Go on only if the test holds. The operators *=* and *!=* compare bytes, and *~*
	matches a shell pattern on its right. The operators *-eq*, *-ne*, *-lt*, *-le*,
	*-gt* and *-ge* compare decimal integers, and do not hold for any other value.

	If the test refuses a received message, that message stays with its sender. When
	you compare bytes, remember that a message from *echo*(1) ends with a newline.

*after* _duration_
	Wait until this long after the command began to wait. Write the duration as 0.5,
	200ms, 1m30s or 1d, as for *-w*.

*exited* _pid_, *readable* _fd_, *writable* _fd_
	Wait until the process has exited, or until the descriptor is ready.

*print* _value_, *exit* _status_
	Print the value, or exit with the status, after the commit. Neither ends the
	expression, so the steps after them must commit too. If the way that commits
	passes an *exit*, the first one gives the status, and the command is not run.

*never*
	Refuse to go on. No way through this step can commit.

## Values

A value, a path or a number is written as a bare word, as a quoted string, or as several
of these with no space between them. To use a word of the grammar as a value, quote it.
Parentheses need no spaces around them. In double quotes, *\\"*, *\\\\*, *\\$*, *\\n* and
*\\t* are escapes. Single quotes and bare words have no escapes.

*$*_name_ and *${*_name_*}* are expanded in bare words and in double quotes. The result is
always one value, and is never read as part of the expression. Every way that leads to
the use of a name must have given that name a value.

While the kernel looks for a transaction, it may try a step with a message that is never
committed. So *tectl* does not create a file whose path comes from a message. Such a step
waits until the path exists as a regular file or a directory. If a step cannot use the
received value at all, for example as a number, it behaves as *never*.

The kernel can usually commit an expression even while its *tectl* is stopped. It has to
wait for *tectl* only for a *take*, or if a step other than *print* does one of these things:

- It joins a received value to other text.
- It uses a received value as a path, a number or a pattern.
- It uses a name that got its value from *meet* or *take*.

# ENVIRONMENT

*TE_BROKER* chooses a broker, as *te-broker*(1) describes.

*tectl* sets these variables for the command that it runs:

*TE_SLOT*
	Set by *sem* to the numbers of the slots that were taken. The numbers start at
	0, and have spaces between them.

*TE_TRY*
	Set by *serve --tries* to 1 when a message is delivered for the first time, to 2
	after it has failed once, and so on.

*TE_VAR_name*
	Set by *sync* for each name that has a value. A variable cannot hold a NUL byte,
	and the kernel limits its size, usually to 128 KiB. If a value does not fit, the
	command is not run and the status is 65.

*TE_ABANDONED*
	Set to 1 if the last holder of what was taken was killed by a signal, and unset
	otherwise. A pool always remembers this while it is in use. After that, the
	module remembers it for the pool's first 64 slots in a cache of 1024 pools, until
	other pools push the entry out or the module is unloaded. A broker does the same,
	and sets the variable to *unknown* if it could not learn how the holder ended.

*tectl* itself reads these:

*NO_COLOR*
	If this is set and not empty, no colour is used, even on a terminal.

*TMPDIR*
	If a message was received but then cannot be printed or given to the command, or
	if it has failed too often, it is saved in a file in this directory, and the error
	names that file. The default is _/tmp_.

# EXIT STATUS

0
	The transaction committed. If it ran a command or passed an *exit* step, the
	status comes from there instead.

1
	The time ran out, or *-n* was given and it would have had to wait. Nothing
	happened. *-E* chooses another status for this.

64
	The command line is wrong, a pool is in use with another size, or what was to be
	released is not held. For a mistake in an expression, the error points at the place.

65
	A message or an expression is over a limit, which the error names. By default a
	message can have 1 MiB, and a transaction 1024 parties. An expression can have
	1 MiB, 256 levels of parentheses and 4096 names. A pattern can have 256 bytes.
	With *-n* or *else*, the search has a second to decide whether a branch can commit.
	Past that it is cut short, and nothing has happened. See *te-search*(7).

66
	A path cannot be opened, its permissions forbid the step, a descriptor is not
	open, or a process does not run or is another user's.

69
	The command cannot be run, or there is neither a module nor a broker to be had.

71
	There was some other system error.

74
	The output could not be written.

75
	Another engine has the path, or the broker has ended. Nothing happened, and a
	later try may succeed. *te-broker*(1) has the causes. This is also the status if a
	conversion would be a deadlock, or if a lock's file was replaced and the new file does
	not share the lock with its holder, whom the error names.

# EXAMPLES

Send 5 on c1, or move one message from c2 to c3:

```
tectl sync 'send c1 5 or recv c2 as x then send c3 $x'
```

Take a job only together with a GPU, or give up after a minute:

```
tectl sync '(recv jobs as job then take gpus of 4 as gpu)
            or (after 1m then exit 3)' -- ./train
```

Switch three services at the same instant, or none of them:

```
tectl sync -w 10 'send web v2 then send api v2 then send db v2'
```

# SEE ALSO

*flock*(1), *te-broker*(1), *te*(7), *te-search*(7), and the recipes in _shell.md_ and
_queues.md_ of te's documentation.
