"""Compiling kernels, and running them on every core."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUTarget

from tinhydro.base.compile_watch import watchers
from tinhydro.base.journal import mention

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")


class _CompileNotice(event.Listener):
    """Explains the wait when a kernel is not in the cache."""

    def on_start(self, started: event.Event) -> None:
        mention("Compiling for this machine. This happens once for each feature, and can take half a minute.")
        for watcher in watchers:
            watcher(started.data["dispatcher"])

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())


_NEWEST_TRIED = (0, 68)
"""`compiler` leans on numba's insides, so a later release compiles and loads kernels in its own way."""


def _compiled(function: Function, **tuning: bool) -> Function:
    # These only save time, and some are private to numba, so we do without any that a release drops.
    tuning = {"no_cfunc_wrapper": True, **tuning}
    settings: dict[str, Any] = {
        name: value for name, value in tuning.items() if hasattr(CPUTarget.options, name)
    }
    settings |= {"nogil": True, "error_model": "numpy"}
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    if numba.version_info.short <= _NEWEST_TRIED:
        from tinhydro.base.compiler import LeanDispatcher

        return cast(Function, LeanDispatcher(function, {}, settings))
    compiled: Any = numba.njit(**settings)(function)
    # It fails if neither the package's folder nor the user's cache is writable.
    with suppress(RuntimeError):
        compiled.enable_caching()
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile with numba: cached on disk, and free of the interpreter's lock."""
    return _compiled(function)


def helper(function: Function) -> Function:
    """Compile a small step of a hot loop, which only kernels call and which allocates nothing.

    It is inlined and counts no references to its arrays, which would cost more than the step itself.
    """
    return _compiled(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


@helper
def unsigned(index: int) -> int:
    """An index that is never negative. Knowing so, the compiler leaves out the test for counting from the end."""
    return index & 0xFFFFFFFF


def thread_count() -> int:
    """The cores we may use: all of them, unless NUMBA_NUM_THREADS says otherwise."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def in_parallel(
    function: Callable[..., Result], count: int, *arguments: Any, least: int = 20_000
) -> list[Result]:
    """Call `function(start, stop, *arguments)` on consecutive shares of `range(count)`, one a thread.

    A share has at least `least` items: below that, a thread costs more than it saves.
    Plain threads compile several times faster than numba's own parallel loops, and are safe to nest.
    """
    shares = max(1, min(thread_count(), count // least))
    if shares == 1:
        return [function(0, count, *arguments)]
    limits = [count * share // shares for share in range(shares + 1)]
    with ThreadPoolExecutor(shares) as pool:
        # Each thread gets a copy of the context, and so reports to the same journal.
        work = [pool.submit(copy_context().run, function, *span, *arguments) for span in pairwise(limits)]
        return [share.result() for share in work]
