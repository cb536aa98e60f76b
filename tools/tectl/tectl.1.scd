tectl(1)

; SPDX-License-Identifier: MIT

# NAME

tectl - messages, locks and barriers between processes, as transactions

# SYNOPSIS

*tectl* _command_ [_option_...] [_argument_...]

*tectl* [_command_] *--help*++
*tectl --version*

# DESCRIPTION

*tectl* lets scripts send messages, take locks and meet at barriers, and join any
number of these steps, in any number of processes, into a transaction that happens
entirely or not at all. It needs the te kernel module.

A _channel_ carries whole messages and has no buffer: a send and a receive happen
together. A _pool_ has numbered slots, and a lock is a pool of one. Both are named by
a path. A missing file is created with mode 0600, so a name is private until its
owner shares it with *chmod*(1). Sending needs permission to write the file,
receiving and taking need permission to read it, and meeting needs both. Its
contents and its *flock*(2) state are never touched. If it is deleted while in use,
the same owner gets the same channel or pool by creating it again.

A printed message ends with a newline, which is added if it has none. On a terminal,
control characters other than newline and tab are shown as escapes.

# COMMANDS

## Messages

*tectl send* [*-l*] _chan_ [_message_]
	Send one message, which is all of standard input if none is given, and return
	once a receiver has it.

	*-l*, *--lines*
		Send each line as a message, without its newline. If it gives up after the
		first, it says at which line.

*tectl recv* [_option_...] _chan_...
	Print one message from any of the channels. No message is taken while standard
	output is full, and the command ends as soon as its reader is gone.

	*-c*, *--count* _n_
		Receive _n_ messages.

	*-f*, *--follow*
		Go on receiving.

	*-H*, *--with-channel*
		Print the channel and a colon before each message.

	*--json*
		Print an object for each message, with *channel*, *message*, and the
		sender's *pid*, *uid* and *gid*. A message that is not UTF-8 also has
		*base64*, with its exact bytes. A sender outside this pid namespace has
		pid 0.

*tectl call* _chan_ [_message_]
	Send a request to *tectl serve*, print its command's output and exit with its
	status, which is 128 plus the signal if it was killed. If the server dies
	first, fail at once with 71. The request is one message; the output has no
	limit. *-n* and *-w* apply only to the wait for a server to accept.

*tectl serve* [*-j* _n_] _chan_ *--* _command_...
	Run the command for each request, with the request as its standard input. Its
	standard error is the server's, and so is its standard output for a message
	from *tectl send*. If the caller goes away, the command's output is a broken
	pipe. On SIGTERM, accept no more, finish what was accepted and exit with 0.

	*-j*, *--jobs* _n_
		Serve up to _n_ requests at a time instead of one. A request is not
		accepted until it can start.

## Locks

*tectl lock* [*-s*] _path_ [*--*] _command_...++
*tectl lock* [*-s*] _path_ *-c* _string_++
*tectl lock* [*-s*] *--all* _path_... *--* _command_...
	Run the command holding the lock. Waiters for one lock are served in order.

	*-s*, *--shared*
		Share the lock with others who say *-s*.

	*-x*, *-e*, *--exclusive*
		Hold it alone. This is the default.

	*-c*, *--command* _string_
		Run _string_ with *$SHELL*, or else with _/bin/sh_.

	*--all*
		Take all the locks or none, and hold none while waiting.

	The *-o* and *-F* of *flock*(1) are accepted; what they ask for is always so.
	There is no form with a descriptor, as a lock belongs to a process.

*tectl sem* *-j* _n_ [*--take* _k_] _path_ *--* _command_...
	Run the command holding one slot of a pool.

	*-j*, *--jobs* _n_
		The size of the pool. While the pool is in use, another size is an error.

	*--take* _k_
		Take _k_ slots at once.

For *lock*, *sem* and *sync*, the command is looked up before the wait, and replaces
*tectl* by *exec*(3). It gets the signals sent to that pid, and holds what was taken
until it ends, whatever descriptors it closes. Its children hold nothing.

## Meetings

*tectl barrier* _path_ _n_
	Return when _n_ processes that all say _n_ have arrived. One that has given up
	or died does not count.

*tectl exchange* _path_ _n_ _value_
	The same, and print all _n_ values, in the order of arrival.

## Transactions

*tectl sync* [_option_...] _expr_ [*--* _command_...]
	Commit one path through the expression; see *EXPRESSIONS*. Then print what it
	recorded and run the command, if any, holding what was taken.

	*-f*, *--file* _file_
		Read the expression from _file_, or from standard input for *-*. There, a
		*#* at the start of a word begins a comment. The file is UTF-8; a
		byte-order mark and CRLF line ends make no difference.

	*--arg* _name_ _value_
		Bind a name from outside. A step may bind it again.

## Looking inside

These show no message and create no file. A user sees a named object if they may
open its file, an anonymous one if they made it, and another user's sync only by
its steps on those. *--json* prints JSON, to which later versions may add fields.

*tectl ls* [*--json*] [_PATH_...]
	List the channels and pools in use, or those at the paths, each with its
	holders and its waiters, oldest first: pid, user, command and age.

*tectl why* [*--json* | *--dot*] _PID_
	Say what the process waits for: which step has no partner, who holds what
	it needs, what those wait for in turn, and any deadlock. If it is not
	waiting itself, explain its descendants that are. *--dot* draws it for
	*dot*(1). The status is 66 if there is no such process.

*tectl trace* [*--json*] [*-p*, *--pid* _PID_]... [_PATH_...]
	Show syncs, their offers, upcalls, commits, aborts and throttling as they
	happen, of the given processes and on the given paths. A commit names all
	its members. INT or TERM ends it, with a histogram of the time to commit
	and a count of lost events. It needs libbpf, and root or CAP_BPF and
	CAP_PERFMON. Its pids are those of the initial pid namespace. A path goes on
	choosing its syncs if its file is deleted and made again.

*tectl stats* [*--json*]
	Show the module's counters and limits, and the use of the memory quota.

# OPTIONS

Options come before a command's first argument. Every command that waits takes:

*-n*, *--nonblock*, *--nb*
	Commit only if it is possible now.

*-w*, *--timeout*, *--wait* _seconds_
	Give up after this long. Fractions and the units *ms*, *s*, *m* and *h* are
	allowed, and 0 is *-n*. With several messages or requests, each has this long.

*-E*, *--conflict-exit-code* _status_
	Exit with this, from 0 to 255, on giving up.

*recv*, *exchange* and *sync* take:

*--raw*
	Print each message exactly, with nothing added or escaped.

*-z*, *--zero*
	End each message with a NUL, and add no newline.

# EXPRESSIONS

```
expr := seq { "or" seq } | seq { "else" seq }
seq  := step { "then" step }
```

*then* does both steps, in order, or neither. *or* does any branch that can commit,
fairly. *else* does the first that can. Mixing the two needs parentheses, which make
an expression a step. The other steps are:

*send* _chan_ _value_
	Send a message.

*recv* _chan_ [*as* _name_]
	Receive a message. Without *as*, it is printed.

*meet* _chan_ _count_ [_value_] [*as* _name_]
	Meet as *exchange* does. The name gets all the values, one a line.

*take* _path_ [*of* _count_] [*as* _name_]
	Take a lock, or one of _count_ slots. The name gets its number.

*if* _value_ _op_ _value_
	Go on only if the test holds: *=* and *!=* on bytes, *~* with a shell pattern on
	the right, or *-eq*, *-ne*, *-lt*, *-le*, *-gt* or *-ge* on decimal integers. An
	integer test on anything else does not hold. A message that is refused stays with
	its sender. Note that a message from *echo*(1) ends with a newline.

*after* _duration_
	Wait until this long after the start: 0.5, 200ms, 2s, 3m or 1h.

*exited* _pid_, *readable* _fd_, *writable* _fd_
	Wait until the process has exited, or the descriptor is ready.

*print* _value_, *exit* _status_
	Recorded on the way, and acted on after the commit. The path goes on after
	either. The first *exit* on it gives the status, and the command is not run.

*never*
	Cannot be passed.

## Values

A value, path or number is a bare word, a quoted string, or several of these with no
space between them. Parentheses need no spaces around them, and the words of the
grammar need quotes to be values. In double quotes, *\\"*, *\\\\*, *\\$*, *\\n* and
*\\t* are escapes. In single quotes and bare words there are none.

*$*_name_ and *${*_name_*}* expand in bare words and double quotes, always to one
value and never to syntax. A name must be bound on every path to its use.

A step may be tried with a value that never commits. So a path that is made from a
received value is not created: the step waits for it to exist, as a regular file or a
directory. A step for which such a value is unusable is *never*.

The kernel can commit for a *tectl* that is stopped, unless a step other than *print*
joins a received value to other text, uses one as a path, a number or a pattern, or
uses a name from *meet* or *take*.

# ENVIRONMENT

Set for the command:

*TE_SLOT*
	By *sem*: the numbers of its slots, from 0, with spaces between them.

*TE_VAR_name*
	By *sync*: each name that is bound. If a value holds a NUL or is over the
	kernel's limit for a variable, usually 128 KiB, the command is not run and the
	status is 65.

*TE_ABANDONED*
	1 if the last holder of what was taken was killed by a signal, and otherwise
	unset. A pool remembers this only while somebody holds it or waits for it.

Read by *tectl*:

*NO_COLOR*
	Unless empty, no colour is used, even on a terminal.

*TMPDIR*
	If a message was received but then cannot be printed or given to the command,
	it is saved in a file here, or in _/tmp_, and the error names that file.

# EXIT STATUS

0, or the command's, or that of *exit*
	Committed.

1, or that of *-E*
	Timed out or would wait. Nothing happened.

64
	Usage, or another size for a pool in use. For an expression, the message points
	at the place.

65
	A message or an expression is over a limit, which the error names. By default a
	message has up to 1 MiB and a transaction 1024 parties. An expression has up to
	1 MiB, 256 levels of parentheses and 4096 names, and a pattern 256 bytes.

66
	A path cannot be opened or its permissions forbid the step, or a descriptor is
	not open.

69
	The command cannot be run, or the module is not loaded.

71
	Another system error.

74
	The output could not be written.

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

*flock*(1), *te*(7), and the recipes in _shell.md_ of te's documentation.
