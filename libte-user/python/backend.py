# SPDX-License-Identifier: MIT
"""The build backend (PEP 517) for te's wheel. It needs only make, a C compiler and Python.

Usage: backend.py PACKAGE FOLDER, to pack a package that make has built.
"""

from __future__ import annotations

import base64
import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from io import BytesIO
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
LICENCES = ("LICENSE", "LICENSE.MIT", "LICENSE.GPL-2.0")

DESCRIPTION = """\
te lets processes, threads and asyncio tasks send messages, receive them and take locks in one
transaction, which happens for all of them or for none. It needs Linux 6.1 or later, and no root.

The package and libte are under the MIT licence. The program te-broker, which runs where te's
kernel module is not loaded, is under the GPL, version 2. Its source is in te's source tree.
"""


def _version() -> str:
    rules = (TOP / "tools/make/compile.mk").read_text()
    return str(re.findall(r"^VERSION := (\S+)", rules, re.M)[0])


def _metadata() -> bytes:
    return "\n".join([
        "Metadata-Version: 2.1",
        "Name: te",
        f"Version: {_version()}",
        "Summary: Transactional events between processes, threads and asyncio tasks",
        "License: MIT AND GPL-2.0-only",
        "Requires-Python: >=3.9",
        "Classifier: Framework :: AsyncIO",
        "Classifier: Operating System :: POSIX :: Linux",
        "Classifier: Programming Language :: Python :: Implementation :: CPython",
        "Classifier: Typing :: Typed",
        "",
        DESCRIPTION,
    ]).encode()


def _record(name: str, data: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(data)}\n"


def pack(package: Path, folder: Path) -> str:
    """Write the wheel into the folder, and return its name."""
    # The shim is tied to no version of Python, and so neither is the wheel.
    tag = "py3-none-" + re.sub(r"\W", "_", sysconfig.get_platform())
    info = f"te-{_version()}.dist-info"
    files = {f"te/{path.name}": path.read_bytes()
             for path in sorted(package.iterdir()) if path.is_file()}
    files.update({f"{info}/licenses/{name}": (TOP / name).read_bytes() for name in LICENCES})
    files[f"{info}/METADATA"] = _metadata()
    files[f"{info}/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: te\nRoot-Is-Purelib: false\nTag: {tag}\n".encode())
    records = "".join(_record(name, data) for name, data in files.items())
    files[f"{info}/RECORD"] = f"{records}{info}/RECORD,,\n".encode()

    wheel = f"te-{_version()}-{tag}.whl"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(folder / wheel, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if data.startswith(b"\x7fELF") else 0o100644) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return wheel


def build_wheel(wheel_directory: str, config_settings: object = None,
                metadata_directory: object = None) -> str:
    if sys.platform != "linux":
        raise SystemExit("te runs only on Linux")
    compiler = os.environ.get("CC", "gcc").split()[0]
    missing = [tool for tool in ("make", "bash", compiler) if not shutil.which(tool)]
    if missing:
        raise SystemExit(f"building te needs {' and '.join(missing)}: install that, "
                         "or install a wheel that 'make wheel' has built elsewhere")
    # Apart from the checkout's own build, which may be another user's or have other flags.
    with tempfile.TemporaryDirectory() as build:
        jobs = len(os.sched_getaffinity(0))
        subprocess.run(["make", "-s", f"-j{jobs}", f"BUILD={build}", "WERROR=", "python-package"],
                       cwd=TOP, env={**os.environ, "MAKEFLAGS": ""}, check=True)
        return pack(Path(build, "python/te"), Path(wheel_directory))


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    name = f"te-{_version()}"
    with tarfile.open(Path(sdist_directory, f"{name}.tar.gz"), "w:gz") as archive:
        for part in ("Makefile", "README.md", "pyproject.toml", *LICENCES,
                     "docs", "kmod", "libte-user", "selftests", "tools", "uapi"):
            archive.add(TOP / part, f"{name}/{part}",
                        filter=lambda entry: None if "__pycache__" in entry.name else entry)
        entry = tarfile.TarInfo(f"{name}/PKG-INFO")
        entry.size = len(_metadata())
        archive.addfile(entry, BytesIO(_metadata()))
    return f"{name}.tar.gz"


if __name__ == "__main__":
    print(Path(sys.argv[2], pack(Path(sys.argv[1]), Path(sys.argv[2]))))
