te-broker(1)

; SPDX-License-Identifier: GPL-2.0

# NAME

te-broker - run transactional events without the kernel module

# SYNOPSIS

*te-broker* *--socket* _PATH_ [*--set* _LIMIT_=_VALUE_]...

# DESCRIPTION

*te-broker* finds and commits the transactions of *te*(7) in an ordinary process. Where the
module is not loaded, *libte*(3) and *tectl*(1) start one for their user by themselves. That
broker listens in _/tmp/te-UID_, and exits three seconds after it has nothing left.

Run it yourself to share one broker among users or containers. It then stays in the
foreground until it gets *SIGTERM* or *SIGINT*, and serves everybody who can reach _PATH_.
What each may do with a channel or a pool is decided by the permissions of its file. The
systemd unit _te-broker.service_ runs one at _/run/te/socket_.

A file names an object in only one engine at a time. While another user's broker has it, or
the holders that a killed broker has left still run, opening it fails with *EADDRINUSE*, and
*tectl* exits with 75. When a broker ends, every wait in it fails with *ECONNRESET*, and
*tectl* exits with 75 too. No transaction is left half done.

If a holder closes all its descriptors, the broker starts a process named *te-warden*. That
keeps other engines from the holder's locks if the broker is killed, and ends by itself.

_broker.md_ in te's documentation lists what the module can do and a broker cannot.

# OPTIONS

*--socket* _PATH_
	Listen at _PATH_. The file _PATH.ledger_ beside it tells the next broker there which
	processes hold leases.

*--set* _LIMIT_=_VALUE_
	Change one of the limits that *te*(4) lists as parameters of the module.

*--detach*
	Be the calling user's own broker. This is how the library starts it.

# ENVIRONMENT

*TE_BROKER*
	This is read by the broker's clients, unless they are set-user-ID. If it is the path of
	a socket, they use the broker there and start none. If it is *off*, they use only the
	module.

# EXIT STATUS

64
	The command line is wrong.

73
	The socket cannot be made.

75
	Another broker listens there.

# SEE ALSO

*tectl*(1), *te*(7)
