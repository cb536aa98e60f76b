# SPDX-License-Identifier: GPL-2.0
"""Pools and locks."""

import asyncio
import errno
import os
import signal
import time

import pytest

import te
from common import blocks, fork, in_loop, in_thread, is_free, many, status_of, sync, tectl


def test_a_slot_is_its_number():
    gpus = te.Pool("gpus", 2)
    with gpus.slot() as first, gpus.slot() as second:
        assert (first, str(second), f"{second}") == (0, "1", "1")
        with pytest.raises(TimeoutError), gpus.slot(timeout=0.001):
            pass
    assert is_free(gpus)


def test_there_are_several_ways_to_give_back():
    pool = te.Pool(3)
    for give in (te.Slot.release, lambda slot: sync(pool.give(slot)),
                 lambda slot: sync(pool.give(int(slot))), lambda slot: sync(pool.give())):
        slot = sync(pool.take())
        assert not is_free(pool)
        give(slot)
        assert is_free(pool)
    with sync(pool.take(2)) as slots:
        assert slots == (0, 1) and blocks(pool.take(2))
    assert is_free(pool)


def test_an_old_lease_cannot_end_a_new_one():
    pool = te.Pool(1)
    old = sync(pool.take())
    sync(pool.give(old) & te.always())
    with sync(pool.take()):
        old.release()
        with pytest.raises(OSError, match="no such lease"):
            sync(pool.give(old))
        assert not is_free(pool)


def test_a_lease_that_a_continuation_saw_is_real_after_the_commit():
    pool = te.Pool(2)
    with sync(pool.take().where(lambda slot: slot == 0)):
        assert not is_free(pool)
    assert is_free(pool)


def test_a_lease_outlives_its_pool_object():
    other = te.Pool("p", 1)
    with te.Pool("p") as pool:
        slot = sync(pool.take())
    assert not is_free(other)
    slot.release()
    assert is_free(other)


def test_sizes_are_checked():
    pool = te.Pool("p", 4)
    assert te.Pool("p").size == 4
    with pytest.raises(FileExistsError, match=r"\(4, not 2\): 'p'"):
        te.Pool("p", 2)
    with pytest.raises(ValueError, match="from 1"):
        te.Pool("p", 0)
    with pytest.raises(OSError, match="out of range"):
        sync(pool.take(5))


def test_a_call_of_slot_serves_one_block():
    block = te.Pool(2).slot()
    with block, pytest.raises(RuntimeError, match="its own call"), block:
        pass


def test_a_lock_is_like_that_of_threading():
    lock = te.Lock("l", timeout=0.001)
    assert lock.acquire()
    assert not lock.acquire(blocking=False) and not lock.acquire(timeout=0.001)
    with pytest.raises(TimeoutError) as caught, lock:
        pass
    assert caught.value.filename == os.path.abspath("l")
    in_thread(lock.release)()
    with pytest.raises(OSError) as caught:
        lock.release()
    assert caught.value.errno == errno.ENOLCK


def test_sharers_exclude_only_writers():
    reader, writer = te.Lock("l", 0, shared=True), te.Lock("l", 0)
    with reader, reader:
        assert not writer.acquire()
    with writer:
        assert not reader.acquire()


def test_two_locks_are_taken_together():
    one, two = te.Lock("1"), te.Lock("2")
    with two:
        assert blocks(one.take() & two.take())
        assert one.acquire(blocking=False)


def test_a_lock_excludes_tectl():
    with te.Lock("l"):
        assert tectl("lock", "-n", "-E", "9", "l", "true").returncode == 9
    assert tectl("lock", "-n", "l", "true").returncode == 0


def test_the_next_holder_learns_of_a_death():
    lock = te.Lock()

    def die():
        lock.acquire()
        os.kill(os.getpid(), signal.SIGKILL)

    child = fork(die)
    sync(te.exited(child))
    with lock:
        assert lock.abandoned in ("killed", "unknown")
    with sync(lock.take()) as lease:
        assert lease.abandoned is None
    assert status_of(child) == -signal.SIGKILL


@pytest.mark.parametrize("own_objects", [False, True])
@in_loop
async def test_a_lock_excludes_threads_and_tasks(own_objects):
    common, rounds, total = te.Lock("l"), many(100, 5), 0

    def lock():
        return te.Lock("l") if own_objects else common

    def thread():
        nonlocal total
        for _ in range(rounds):
            with lock():
                seen = total
                time.sleep(0.0001)
                total = seen + 1

    async def task():
        nonlocal total
        for _ in range(rounds):
            async with lock():
                seen = total
                await asyncio.sleep(0)
                total = seen + 1

    await asyncio.gather(task(), task(), asyncio.to_thread(thread), asyncio.to_thread(thread))
    assert total == 4 * rounds
