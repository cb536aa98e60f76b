# SPDX-License-Identifier: GPL-2.0
"""Signals, threads, fork() and multiprocessing."""

import _thread
import asyncio
import contextlib
import functools
import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import weakref

import pytest

import te
from common import (PATIENCE, blocks, drain, fork, has_waiters, in_loop, in_thread, is_free, many,
                    not_in_guests, receiver_waits, started, status_of, sync, wait_until)


@contextlib.contextmanager
def signals(handler, when=lambda: None):
    """Signal the main thread again and again, since one may come just before its wait."""
    over, main = threading.Event(), threading.get_ident()

    def pester():
        when()
        while not over.wait(0.005):
            signal.pthread_kill(main, signal.SIGINT)

    old = signal.signal(signal.SIGINT, handler)
    join = in_thread(pester)
    try:
        yield
    finally:
        over.set()
        join()
        signal.signal(signal.SIGINT, old)


def interrupt_once(*_):
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def test_ctrl_c_commits_nothing(a):
    log, pool = [], te.Pool(1)
    with signals(interrupt_once, lambda: receiver_waits(a)), pytest.raises(KeyboardInterrupt):
        sync((a.recv() & pool.take()).wrap_abort(lambda: log.append("aborted")))
    assert log == ["aborted"] and is_free(pool) and blocks(a.send(b"x"))


def interrupt_after_commit(monkeypatch):
    commit = te._shim.sync

    def commit_and_interrupt(*args):
        monkeypatch.undo()
        assert commit(*args) == 0
        raise KeyboardInterrupt

    monkeypatch.setattr(te._shim, "sync", commit_and_interrupt)


@pytest.mark.parametrize("with_pool", [False, True])
def test_ctrl_c_just_after_the_commit_loses_nothing(a, monkeypatch, with_pool):
    pool = te.Pool(1)
    sync(a.post(b"x"))
    interrupt_after_commit(monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        sync(pool.take() & a.recv() if with_pool else a.recv())
    assert is_free(pool)
    assert drain(te.Channel.from_fd(a.fileno())) == [b"x"]


def test_ctrl_c_ends_the_wait_for_a_lock():
    lock = te.Lock("l", PATIENCE)
    with lock, signals(interrupt_once, lambda: wait_until(lambda: has_waiters(lock.path))):
        with pytest.raises(KeyboardInterrupt), lock:
            pass
    assert lock.acquire(blocking=False)


def test_ctrl_c_at_the_moment_of_a_take_leaves_the_lock_free():
    lock = te.Lock()
    old = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            # No Python code runs between these two, so the signal is pending at the commit.
            list(map(functools.partial.__call__, [functools.partial(_thread.interrupt_main),
                                                  functools.partial(lock.__enter__)]))
    finally:
        signal.signal(signal.SIGINT, old)
    assert lock.acquire(blocking=False)


@pytest.mark.skipif(sys.version_info < (3, 11), reason="looks for signals as a function returns")
def test_ctrl_c_just_after_a_send_lets_the_sync_return(a, monkeypatch):
    returned = False
    old = signal.signal(signal.SIGINT, signal.default_int_handler)
    interrupt_after_commit(monkeypatch)
    try:
        with pytest.raises(KeyboardInterrupt):
            te.sync(a.post(b"x"))
            returned = True
            sync(a.post(b"too late"))
    finally:
        signal.signal(signal.SIGINT, old)
    assert returned and drain(a) == [b"x"]


def test_a_handler_that_returns_does_not_end_or_prolong_a_wait(a):
    handled, guarded = [], []
    event = te.guard(lambda: guarded.append(1) or te.after(0.05)).wrap_abort(guarded.clear)
    with signals(lambda *_: handled.append(1)):
        while len(handled) < 10:
            sync(event)
            assert guarded.pop() and not guarded
            began = time.monotonic()
            with pytest.raises(TimeoutError):
                te.sync(a.recv(), timeout=0.05)
            assert time.monotonic() >= began + 0.05


def test_many_threads_share_events(a):
    count, receive = many(500, 25), a.recv().map(int)
    senders = [in_thread(lambda: [sync(a.send(b"%d" % i)) for i in range(count)]) for _ in "12"]
    receivers = [in_thread(lambda: [sync(receive) for _ in range(count)]) for _ in "12"]
    assert sorted(receivers[0]() + receivers[1]()) == sorted([*range(count)] * 2)
    for join in senders:
        join()


def test_a_sync_keeps_nothing_afterwards():
    class Thing:
        pass

    def use():
        thing, channel = Thing(), te.Channel()
        sync(te.always(thing).then(lambda x: channel.post(b"").map(lambda _: x)))
        assert blocks(te.always(thing).then(lambda x: channel.send(b"").map(lambda _: x)))
        return weakref.ref(thing), weakref.ref(channel)

    gc.disable()
    try:
        assert [reference() for reference in use()] == [None, None]
    finally:
        gc.enable()


def test_a_child_leaves_its_parents_lock_alone(a):
    lock = te.Lock("l")
    with lock:
        child = os.fork()
        if child:
            assert status_of(child) == 0
            assert not lock.acquire(blocking=False)
    if not child:
        os._exit(lock.acquire(blocking=False))


@in_loop
async def test_a_child_leaves_its_parents_waits_alone(a, b):
    async def forward():
        await a.send(await b.recv())

    def child():
        in_thread(asyncio.run, forward())()
        gc.collect()

    waiting = await started(a.recv())
    pid = fork(child)
    await b.send(b"x")
    assert await waiting == b"x"
    await te.exited(pid)
    assert status_of(pid) == 0


def work(anonymous, named, pool, lock):
    os.chdir("/")
    with pool.slot() as slot:
        sync(anonymous.send([int(slot), lock.acquire(blocking=False), sync(named.recv())]))


@pytest.mark.parametrize("method", ["fork", pytest.param("spawn", marks=not_in_guests),
                                    pytest.param("forkserver", marks=not_in_guests)])
@pytest.mark.parametrize("named", [False, True])
def test_objects_reach_a_child_of_multiprocessing(method, named):
    results, jobs = te.Channel(json=True), te.Channel("jobs", text=True)
    pool, lock = te.Pool("p" if named else None, 2), te.Lock("l" if named else None)
    child = multiprocessing.get_context(method).Process(target=work,
                                                        args=(results, jobs, pool, lock))
    with lock, pool.slot():
        child.start()
        sync(jobs.send("job"))
        assert sync(results.recv()) == [1, False, "job"]
    sync(te.exited(child))
    child.join()
    assert child.exitcode == 0


def test_objects_pass_through_a_pipe_of_multiprocessing():
    here, there = multiprocessing.Pipe()
    objects = te.Channel(json=True), te.Channel("jobs", text=True), te.Pool(1), te.Lock()
    child = fork(lambda: work(*there.recv()))
    with here, there:
        here.send(objects)
        sync(objects[1].send("job"))
        assert sync(objects[0].recv()) == [0, True, "job"]
    assert status_of(child) == 0


@not_in_guests
def test_a_program_exits_quietly_while_it_waits():
    program = """
import asyncio, threading, te
channel = te.Channel()
threading.Thread(target=te.sync, args=(channel.recv(),), daemon=True).start()
te.sync(te.writable(channel))
loop = asyncio.new_event_loop()
loop.run_until_complete(te.wait(te.always()))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=PATIENCE)
    assert (done.returncode, done.stderr) == (0, b"")


@not_in_guests
def test_importing_leaves_the_interpreter_as_it_is():
    program = """
import sys
gil = getattr(sys, "_is_gil_enabled", bool)
before = gil()
import te
assert gil() == before
assert not {"asyncio", "pickle", "multiprocessing"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-S", "-c", program], check=True, timeout=PATIENCE,
                   env={**os.environ, "PYTHONPATH": os.path.dirname(te.__path__[0])})
