# SPDX-License-Identifier: GPL-2.0
"""The manual's examples run, and print what their comments say."""

import ast
import asyncio
import inspect
import os
import pathlib
import re

import pytest

import te

PAGE = pathlib.Path(os.environ["TE_BUILD"], "source", "docs", "python.md")

pytestmark = pytest.mark.skipif(not PAGE.exists(), reason="needs the source tree")


def test_the_examples_run(capsys):
    blocks, names = re.findall(r"^```python\n(.*?)^```", PAGE.read_text(), re.M | re.S), {}
    assert len(blocks) > 5
    for block in blocks:
        result = eval(compile(block, PAGE.name, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), names)
        if inspect.iscoroutine(result):
            asyncio.run(result)
        assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*# (.*)", block), block


def test_every_public_name_is_in_it():
    text = PAGE.read_text()
    methods = [name for kind in (te.Event, te.Channel, te.Pool, te.Lock, te.Job, te.Message)
               for name in vars(kind) if not name.startswith("_") and name != "throw"]
    assert [name for name in te.__all__ + methods if not re.search(rf"[`.]{name}\b", text)] == []
