# SPDX-License-Identifier: GPL-2.0
"""For mypy --strict, which also fails if an error that is ignored here goes away."""

from __future__ import annotations

import asyncio

import te


async def use() -> None:
    jobs, names, gpus = te.Channel("jobs"), te.Channel(text=True), te.Pool("gpus", 4)
    gpu, job = await (gpus.take() & jobs.recv())
    length: int = te.sync(names.recv().map(len)) + gpu + len(job.decode())
    maybe: bytes | None = te.sync(jobs.recv() | te.after(length))
    te.sync(jobs.recv().then(jobs.send))
    (await asyncio.create_task(names.recv())).encode()
    with gpus.slot() as slot:
        slot.release()
    async for name in names:
        name.encode()

    jobs.send("text")  # type: ignore[arg-type]
    names.post(maybe)  # type: ignore[arg-type]
    te.sync(names.recv()).decode()  # type: ignore[attr-defined]
    te.sync(jobs)  # type: ignore[arg-type]
