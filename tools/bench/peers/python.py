#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""The Python rows of te-bench.

Each line of input names a workload and its seconds. The answer is the operations a second
and the number of CPUs kept busy, or the name of a module that is missing.

A workload returns its members, each of which loops for ever in a process of its own. They
count into a shared tally. Messages have 8 bytes, and every event is built anew.
"""

import itertools
import mmap
import multiprocessing
import os
import signal
import socket
import struct
import sys
import tempfile
import time
import traceback

sys.path.insert(0, os.path.join(os.path.dirname(os.path.abspath(__file__)), "..", "python"))

import te  # noqa: E402

CONTENDERS = 4
BACKLOG = 1024
WARM_UP = 32
PATIENCE = 120

processes = multiprocessing.get_context("fork")


def check(condition):
    if not condition:
        raise SystemExit("python-rows: wrong result")


def pin(nth):
    os.sched_setaffinity(0, {sorted(os.sched_getaffinity(0))[nth]})


def numbers():
    return ((i, i.to_bytes(8, "little")) for i in itertools.count(1))


def pingpong_te(tally, folder):
    """A message there and back, on two CPUs."""
    there, back = te.Channel(), te.Channel()

    def ping():
        pin(0)
        for tally[0], message in numbers():
            te.sync(there.send(message))
            check(te.sync(back.recv()) == message)

    def pong():
        pin(1)
        while True:
            te.sync(back.send(te.sync(there.recv())))

    return ping, pong


def pingpong_pipe(tally, folder):
    """The same through a Pipe's calls for bytes, which are its fastest."""
    near, far = processes.Pipe()

    def ping():
        pin(0)
        for tally[0], message in numbers():
            near.send_bytes(message)
            check(near.recv_bytes() == message)

    def pong():
        pin(1)
        while True:
            far.send_bytes(far.recv_bytes())

    return ping, pong


def stream_te(tally, folder):
    """One process posts messages to another, and may be BACKLOG ahead."""
    channel = te.Channel()

    def produce():
        for _, message in numbers():
            te.sync(channel.post(message))

    def consume():
        for tally[0], message in numbers():
            check(te.sync(channel.recv()) == message)

    return produce, consume


def stream_queue(tally, folder):
    queue = processes.Queue(BACKLOG)

    def produce():
        for _, message in numbers():
            queue.put(message)

    def consume():
        for tally[0], message in numbers():
            check(queue.get() == message)

    return produce, consume


def contend(make_lock, tally, folder):
    """CONTENDERS processes take one lock over and over, and do next to nothing with it."""
    def contender():
        lock, me = make_lock(os.path.join(folder, "lock")), os.getpid()
        while True:
            with lock:
                tally[1] = me
                tally[0] += 1
                check(tally[1] == me)

    return [contender] * CONTENDERS


def lock_te(tally, folder):
    return contend(te.Lock, tally, folder)


def lock_filelock(tally, folder):
    import filelock
    return contend(filelock.FileLock, tally, folder)


def start(member):
    pid = os.fork()
    if not pid:
        try:
            member()
        except BaseException:
            traceback.print_exc()
        os._exit(1)
    return pid


def brokers():
    """A broker's channel is a socket on which the broker listens."""
    with te.Channel() as channel:
        if not os.readlink(f"/proc/self/fd/{channel.fileno()}").startswith("socket:"):
            return []
        with socket.socket(fileno=os.dup(channel.fileno())) as handle:
            return [*struct.unpack_from("i", handle.getsockopt(socket.SOL_SOCKET,
                                                               socket.SO_PEERCRED, 12))]


def read(tally, pids):
    # What clock_getcpuclockid() gives: the clock of all the threads of a process.
    return tally[0], time.monotonic(), sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def run(tally, seconds, least):
    """Let that time pass, and as much more as the tally needs to reach a number."""
    deadline = time.monotonic() + seconds + PATIENCE
    time.sleep(seconds)
    while not os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        if tally[0] >= least:
            return
        if time.monotonic() > deadline:
            break
        time.sleep(0.005)
    raise SystemExit("python-rows: a process failed or got nowhere")


def measure(workload, seconds):
    tally, pids = memoryview(mmap.mmap(-1, 16)).cast("q"), []
    with tempfile.TemporaryDirectory() as folder:
        try:
            members = workload(tally, folder)
            pids += map(start, members)
            clocks = pids + brokers()
            run(tally, seconds / 4, WARM_UP)
            first = read(tally, clocks)
            run(tally, seconds, first[0] + 1)
            count, wall, cpu = (end - begin for begin, end in zip(first, read(tally, clocks)))
        finally:
            for pid in pids:
                os.kill(pid, signal.SIGKILL)
            for pid in pids:
                os.waitpid(pid, 0)
    return f"{count / wall} {cpu / wall}"


WORKLOADS = {workload.__name__: workload for workload in (
    pingpong_te, pingpong_pipe, stream_te, stream_queue, lock_te, lock_filelock)}

for line in sys.stdin:
    name, seconds = line.split()
    try:
        print(measure(WORKLOADS[name], float(seconds)), flush=True)
    except ModuleNotFoundError as error:
        print(f"Python's module {error.name}", flush=True)
