"""Compiling on the other cores too, in a first run.

numba compiles one kernel at a time in a process. So while the command meets the kernels in its own order,
workers take the list in `first_kernels` from its end, and leave what they compile in the cache.
The list only saves time: a line that is out of date is passed over, and a missing kernel is compiled when met.
"""

import gc
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from tinhydro.base.compile_watch import watchers
from tinhydro.cli.first_kernels import KERNELS

MOST_WORKERS = 3
"""Each takes about 300 MB, and compiles the common helpers again."""
_WORKER = (
    "import sys; sys.path[:] = sys.argv[3:];"
    " from tinhydro.cli.compiling import work; work(*map(int, sys.argv[1:3]))"
)


def name_of(thing: Any) -> str:
    return f"{thing.__module__}:{thing.__name__}"


def _named(name: str) -> Any:
    module, _, attribute = name.partition(":")
    return getattr(import_module(module), attribute)


def listed() -> list[list[Any]]:
    """For each kernel, its name and then a description of each argument."""
    return [json.loads(line) for line in KERNELS.splitlines()]


def type_from(description: Any) -> Any:
    """The numba type for "int64", "float64 2 C", "int32 1 A readonly", or a tuple's class and members."""
    from numba import types

    if isinstance(description, list):
        name, *members = description
        return types.BaseTuple.from_types([type_from(member) for member in members], _named(name))
    name, *array = description.split()
    item = getattr(types, name)
    return types.Array(item, int(array[0]), array[1], readonly="readonly" in array) if array else item


def load_kernels(unused: tuple[str, ...]) -> None:
    """From the cache, for the modules that are imported and whose names start with none of `unused`."""
    for name, *arguments in listed():
        module, _, attribute = name.partition(":")
        kernel: Any = getattr(sys.modules.get(module), attribute, None)
        if hasattr(kernel, "load") and not (kernel.signatures or module.startswith(unused)):
            kernel.load(tuple(map(type_from, arguments)))


def work(share: int, shares: int) -> None:
    """A worker's life. It takes whole modules, since their kernels have helpers in common."""
    gc.disable()
    kernels = listed()[::-1]
    modules = list(dict.fromkeys(name.partition(":")[0] for name, *_ in kernels))[share::shares]
    for name, *arguments in kernels:
        if name.partition(":")[0] in modules:
            os.write(1, b".")  # If the command was killed, the pipe is broken and this ends us.
            with suppress(Exception):
                _named(name).compile(tuple(map(type_from, arguments)))


def _start(share: int, shares: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER, str(share), str(shares), *sys.path],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


@contextmanager
def on_spare_cores() -> Iterator[list[subprocess.Popen[bytes]]]:
    """Start workers if a listed kernel has to be compiled within the block, and end them with it."""
    workers: list[subprocess.Popen[bytes]] = []

    def notice(kernel: Any) -> None:
        from tinhydro.base.kernels import thread_count

        if not workers and f'"{name_of(kernel)}"' in KERNELS and kernel.stats.cache_path:
            shares = min(thread_count() - 1, MOST_WORKERS)
            with suppress(OSError):
                workers.extend(_start(share, shares) for share in range(shares))

    # A budget for memory has no room for them.
    if not any(word.startswith("--memory") for word in sys.argv):
        watchers.append(notice)
    try:
        yield workers
    finally:
        watchers.clear()
        for worker in workers:
            with worker:
                worker.kill()
