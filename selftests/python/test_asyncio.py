# SPDX-License-Identifier: GPL-2.0
"""Awaiting events."""

import asyncio
import gc
import os
import subprocess
import sys
import threading
import traceback

import pytest

import te
from common import (PATIENCE, blocks, drain, in_loop, in_thread, many, on_broker, open_fds, started,
                    sync)


@in_loop
async def test_tasks_meet_with_no_helper_thread(a, b):
    threads, pool = threading.active_count(), te.Pool(4)
    _, pair, _ = await asyncio.gather(a.send(b"x"), pool.take() & b.recv(), a.recv().then(b.send))
    assert pair == (0, b"x")
    assert threading.active_count() == threads


@in_loop
async def test_one_event_is_awaited_by_many_tasks(a):
    count, receive = many(500, 10), a.recv()
    tasks = [asyncio.create_task(receive) for _ in range(count)]
    for i in range(count):
        await a.send(b"%d" % i)
    assert [int(message) for message in await asyncio.gather(*tasks)] == list(range(count))


@in_loop
async def test_a_channel_is_an_async_iterator():
    reader, writer = te.Channel.pair(json=True)

    async def produce():
        with writer:
            for i in range(3):
                await writer.send(i)

    producer = asyncio.create_task(produce())
    assert [i async for i in reader] == [0, 1, 2]
    await producer


@pytest.mark.parametrize("timeout", [0, 0.001])
@in_loop
async def test_timeouts(a, timeout):
    log = []
    with pytest.raises(TimeoutError, match="nothing happened"):
        await te.wait(a.recv().wrap_abort(lambda: log.append("aborted")), timeout)
    assert log == ["aborted"]
    with pytest.raises(TimeoutError):
        async with te.Lock("l"), te.Lock("l", timeout):
            pass
    await a.post(b"1")
    assert await te.wait(a.recv(), timeout) == b"1"


@in_loop
async def test_an_exception_in_a_continuation_reaches_only_its_task(a, b):
    def explode(message):
        raise LookupError(message)

    bystander = await started(b.recv().map(len))
    await a.post(b"x")
    with pytest.raises(LookupError) as caught:
        await a.recv().then(explode)
    assert traceback.extract_tb(caught.tb)[-1].name == "explode"
    await b.send(b"abc")
    assert (await bystander, drain(a)) == (3, [b"x"])


@in_loop
async def test_errors_of_the_engine_are_raised():
    with pytest.raises(PermissionError):
        await te.Channel("c", "w").recv()


@in_loop
async def test_a_server_runs_as_a_task():
    numbers = te.Channel(json=True)
    server = await started(te.serve_async(lambda n: numbers.send(n).map(lambda _: n + 1), 0))
    assert await (numbers.recv() & numbers.recv()) == (0, 1)
    assert await numbers.recv() == 2
    server.cancel()
    with pytest.raises(asyncio.CancelledError):
        await server


@in_loop
async def test_jobs_and_descriptors(a):
    await a.post(b"job")
    async with await a.lease() as job:
        assert job.value == b"job"
    _, message = await asyncio.gather(a.send(bytes(100_000), fds=[a]), a.recv_message())
    await te.Channel.from_fd(message.fds[0]).post(b"again")
    assert (len(message.data), drain(a)) == (100_000, [b"again"])


def test_loops_in_several_threads(a):
    count = many(300, 5)

    async def send():
        for i in range(count):
            await a.send(b"%d" % i)

    async def receive():
        return [await a.recv().map(int) for _ in range(count)]

    sender, receiver = in_thread(asyncio.run, send()), in_thread(asyncio.run, receive())
    assert receiver() == list(range(count))
    sender()


def test_a_loop_that_is_closed_leaves_no_descriptor(a):
    sync(te.always())
    gc.collect()
    before = set(open_fds())
    for _ in range(3):
        asyncio.run(te.wait(a.post(b"x")))
    assert len(open_fds()) <= len(before)


def test_a_loop_that_is_closed_on_its_tasks_takes_nothing(a, b):
    loop = asyncio.new_event_loop()
    loop.set_exception_handler(lambda *_: None)
    tasks = [loop.run_until_complete(started(channel.recv())) for channel in (a, b)]
    sync(a.send(b"committed"))
    loop.close()
    assert blocks(b.send(b"x"))
    del tasks
    gc.collect()
    assert drain(te.Channel.from_fd(a.fileno())) == [b"committed"]


RESTART = """
import asyncio, socket, subprocess, sys, te

def start():
    broker = subprocess.Popen([sys.argv[1], "--socket", "socket"])
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as probe:
        while probe.connect_ex("socket"):
            assert broker.poll() is None
    return broker

async def main():
    broker = start()
    for waits in True, False:
        channel = te.Channel()
        await channel.post(b"")
        task = waits and asyncio.ensure_future(channel.send(b""))
        await asyncio.sleep(0)
        broker.kill()
        broker.wait()
        if waits:
            print(type((await asyncio.gather(task, return_exceptions=True))[0]).__name__)
        broker = start()
    channel = te.Channel()
    await channel.post(b"anew")
    print((await channel.recv()).decode())
    broker.kill()
    broker.wait()

asyncio.run(main())
"""


@on_broker
def test_a_loop_outlives_its_broker():
    broker = os.path.join(te.__path__[0], "te-broker")
    output = subprocess.check_output([sys.executable, "-c", RESTART, broker], timeout=PATIENCE,
                                     env={**os.environ, "TE_BROKER": os.path.abspath("socket")})
    assert output.split() == [b"ConnectionResetError", b"anew"]
