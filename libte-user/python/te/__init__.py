# SPDX-License-Identifier: MIT
"""Transactional events between processes, threads and asyncio tasks.

An event describes sends, receives and locks, with choices and sequences among them.
te.sync() or `await` does it together with its partners' events, entirely or not at all:

    jobs, gpus = te.Channel("jobs"), te.Pool("gpus", 4)
    gpu, job = te.sync(gpus.take() & jobs.recv(), timeout=2)

docs/python.md in te's documentation is the manual.
"""

from ._channel import Channel, Job, Meeting, Message
from ._conditions import after, at, exited, readable, writable
from ._descriptor import Descriptor
from ._event import Event, always, choose, guard, loop, never, prefer, together
from ._pool import Lease, Lock, Pool, Slot, Slots
from ._sync import serve, serve_async, sync, wait

__all__ = [
    "Channel", "Descriptor", "Event", "Job", "Lease", "Lock", "Meeting", "Message", "Pool", "Slot",
    "Slots", "after", "always", "at", "choose", "exited", "guard", "loop", "never", "prefer",
    "readable", "serve", "serve_async", "sync", "together", "wait", "writable",
]
