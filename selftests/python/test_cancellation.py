# SPDX-License-Identifier: GPL-2.0
"""Cancellation loses nothing.

A blocking sync in the loop's own thread makes a tie: it commits a task's wait, of which the
task cannot learn before it is cancelled.
"""

import asyncio
import random
import sys

import pytest

import te
from common import (PATIENCE, blocks, drain, fork, in_loop, is_free, many, started, status_of, sync,
                    turns)


async def through_a_coroutine(event):
    return await event


shapes = pytest.mark.parametrize("shape", [lambda event: event, te.wait, through_a_coroutine],
                                 ids=["event", "wait", "coroutine"])


async def outcome(task):
    await asyncio.wait([task])
    return "cancelled" if task.cancelled() else task.result()


@in_loop
async def test_a_cancelled_wait_has_taken_nothing(a):
    log, pool = [], te.Pool(1)
    task = await started((pool.take() & a.recv()).wrap_abort(lambda: log.append("aborted")))
    task.cancel()
    assert await outcome(task) == "cancelled"
    assert log == ["aborted"] and is_free(pool) and blocks(a.send(b"x"))


@shapes
@pytest.mark.parametrize("delay", range(3))
@in_loop
async def test_a_commit_that_wins_the_tie_is_delivered(a, shape, delay):
    for event, other, value in (a.recv(), a.send(b"x"), b"x"), (a.send(b"x"), a.recv(), None):
        task = await started(shape(event))
        sync(other)
        await turns(delay)
        task.cancel()
        assert await outcome(task) == value


@in_loop
async def test_the_cancellation_then_comes_at_the_next_wait(a):
    got = []

    async def consume():
        async for message in a:
            got.append(message)

    task = await started(consume())
    for message in b"1", b"2", b"3":
        sync(a.post(message))
    task.cancel("why")
    assert await outcome(task) == "cancelled"
    assert (got, drain(a)) == ([b"1"], [b"2", b"3"])


@pytest.mark.skipif(sys.version_info < (3, 11), reason="needs asyncio.timeout()")
@pytest.mark.parametrize("cancelled_too", [False, True])
@in_loop
async def test_a_timeout_that_lost_the_tie_is_forgotten(a, cancelled_too):
    got, limits = [], []

    async def receive():
        async with asyncio.timeout(None) as limit:
            limits.append(limit)
            got.append(await a.recv())
        await turns(5)
        return "went on"

    task = await started(receive())
    limits[0].reschedule(0)
    if cancelled_too:
        asyncio.get_running_loop().call_soon(task.cancel)
    sync(a.send(b"x"))
    assert (await outcome(task), got) == ("cancelled" if cancelled_too else "went on", [b"x"])


@pytest.mark.skipif(sys.version_info < (3, 11), reason="needs Task.cancelling()")
@in_loop
async def test_a_task_that_awaits_the_winner_is_cancelled_too(a):
    got = []

    async def receive():
        return await asyncio.create_task(a.recv())

    async def consume():
        while True:
            got.append(await asyncio.create_task(receive()))

    task = await started(consume())
    for message in b"1", b"2", b"3":
        sync(a.post(message))
    task.cancel()
    await asyncio.wait([task], timeout=PATIENCE)
    assert (task.cancelled(), got, drain(a)) == (True, [b"1"], [b"2", b"3"])


@in_loop
async def test_a_task_that_cleans_up_after_the_winner_is_left_alone(a):
    async def supervise():
        child = asyncio.create_task(a.recv())
        try:
            await asyncio.Event().wait()
        except asyncio.CancelledError:
            sync(a.send(b"x"))
            child.cancel()
            message = await child
            await turns(5)
            return message

    task = await started(supervise())
    task.cancel()
    assert await outcome(task) == b"x"


@in_loop
async def test_wait_for_returns_what_commits_as_it_expires(a):
    task = await started(asyncio.wait_for(a.recv(), PATIENCE))
    loop = asyncio.get_running_loop()
    now = loop.time
    loop.time = lambda: now() + PATIENCE
    await turns(1)
    sync(a.send(b"x"))
    assert await outcome(task) == b"x"


@shapes
@pytest.mark.parametrize("expires, delay", [(False, 0), (True, 1), (True, 2), (True, 3)])
@in_loop
async def test_a_wait_for_that_is_cancelled_loses_nothing(a, shape, expires, delay):
    pool, loop = te.Pool(1), asyncio.get_running_loop()
    task = await started(asyncio.wait_for(shape(pool.take() & a.recv()), PATIENCE))
    if expires:
        now = loop.time
        loop.time = lambda: now() + PATIENCE
        await turns(1)
    sync(a.post(b"1"))
    sync(a.post(b"2"))
    await turns(delay)
    task.cancel()
    await asyncio.wait([task])
    got = []
    if not task.cancelled() and not task.exception():
        slot, message = task.result()
        slot.release()
        got.append(message)
    assert got + drain(a) == [b"1", b"2"]
    assert is_free(pool)


@pytest.mark.parametrize("delay", range(4))
@in_loop
async def test_a_wait_for_that_is_cancelled_returns_what_cannot_be_taken_back(a, delay):
    for event, other, value in ((a.recv_message().wrap(lambda m: m.data), a.send(b"x"), b"x"),
                                (a.send(b"x"), a.recv(), None)):
        task = await started(asyncio.wait_for(event, PATIENCE))
        sync(other)
        await turns(delay)
        task.cancel()
        assert await outcome(task) == value


@shapes
@pytest.mark.parametrize("delay", range(6))
@in_loop
async def test_a_loop_around_wait_for_can_be_cancelled_on_a_busy_channel(a, shape, delay):
    got, messages = [], [b"%d" % i for i in range(5)]

    async def consume():
        while len(got) < len(messages):
            got.append(await asyncio.wait_for(shape(a.recv()), PATIENCE))

    task = await started(consume())
    sync(te.together(*map(a.post, messages)))
    await turns(delay)
    task.cancel()
    assert await outcome(task) == "cancelled"
    assert got + drain(a) == messages


@in_loop
async def test_a_wait_for_that_cleans_up_is_not_cancelled_again(a):
    async def clean_up():
        try:
            await asyncio.Event().wait()
        except asyncio.CancelledError:
            await asyncio.wait_for(a.post(b"bye"), PATIENCE)
            await turns(5)
            return "went on"

    task = await started(clean_up())
    task.cancel()
    assert await outcome(task) == "went on"


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="wait_for() drops no result any more")
@in_loop
async def test_what_wait_for_dropped_goes_on_to_other_receivers(monkeypatch):
    monkeypatch.setattr("te._asyncio.STRAYS_TURN", 0)
    task = await started(asyncio.wait_for(through_a_coroutine(te.Channel("c", "r").recv()),
                                          PATIENCE))
    channel = te.Channel("c")
    sync(channel.send(b"x"))
    task.cancel()
    assert await te.wait(te.Channel.from_fd(channel.fileno()).recv(), PATIENCE) == b"x"
    assert task.cancelled() and not te._strays.shelters


@in_loop
async def test_a_cancelled_async_with_holds_nothing():
    lock, entered = te.Lock(), []

    async def enter():
        async with lock:
            entered.append(True)

    with lock:
        task = await started(enter())
    task.cancel()
    assert await outcome(task) == "cancelled"
    assert not entered and lock.acquire(blocking=False)


@pytest.mark.parametrize("kind, full", [("send", 1000), ("post", 10_000), ("lease", 1000)])
@in_loop
async def test_each_message_arrives_once_in_a_storm(a, kind, full):
    count, pool, got, dice = many(full, 50), te.Pool(2), [], random.Random(kind)
    event = pool.take() & (a.lease() if kind == "lease" else a.recv())
    cancellations = 0

    def produce():
        for i in range(count):
            sync(a.send(b"%d" % i) if kind == "send" else a.post(b"%d" % i, limit=1 + i % 3))

    async def race():
        nonlocal cancellations
        while len(got) < count:
            wait = dice.choice([lambda event: event, te.wait, through_a_coroutine])(event)
            if dice.random() < 0.7:
                wait = asyncio.wait_for(wait, dice.random() * 0.0003)
            task = asyncio.ensure_future(wait)
            # A coroutine that is cancelled before its start warns that it was never awaited.
            await turns(dice.randint(2, 6))
            if dice.random() < 0.6:
                cancellations += task.cancel()
            await asyncio.wait([task], timeout=0.01)
            task.cancel()
            await asyncio.wait([task])
            if task.cancelled() or isinstance(task.exception(), asyncio.TimeoutError):
                continue
            slot, message = task.result()
            slot.release()
            if kind == "lease":
                message.done()
                message = message.data
            got.append(int(message))

    producer = fork(produce)
    await asyncio.wait_for(asyncio.gather(race(), race()), 4 * PATIENCE)
    assert status_of(producer) == 0
    assert sorted(got) == list(range(count)) and cancellations
    assert is_free(pool) and drain(a) == []
    # A message that is still on lease would take up the room.
    assert not blocks(a.post(b"", limit=1))
