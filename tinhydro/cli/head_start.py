"""Decoding the first points while the libraries load.

Both hold the interpreter's lock, so the decoding goes to a second process. It only saves time: if anything is
amiss, the reader does the same work again, and says what is wrong.
"""

import mmap
import os
import signal
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from tinhydro.base.arrays import Bytes
from tinhydro.base.errors import InputError
from tinhydro.base.journal import Journal
from tinhydro.survey.las_header import LASZIP, read_header
from tinhydro.survey.laz import Block, Codec, batches_of, decoded_ahead
from tinhydro.survey.source import POINTS_A_CHUNK


@contextmanager
def head_start(path: Path) -> Iterator[None]:
    """For a block that loads the library and reads `path`."""
    first = _first_batch(path) if _may_fork() else None
    if first is None:
        yield
        return
    codec, batch = first
    records = np.frombuffer(mmap.mmap(-1, sum(block.points for block in batch) * codec.point_size), np.uint8)
    children = []
    with suppress(OSError):
        children.append(os.fork())
    if children == [0]:
        _decode_and_end(codec, batch, records)

    def finished() -> Bytes | None:
        with suppress(ChildProcessError):  # Under a parent that has us ignore our children.
            if children and os.waitpid(children.pop(), 0)[1] == 0:
                return records
        return None

    decoded_ahead[codec, tuple(batch)] = finished
    try:
        yield
    finally:
        decoded_ahead.clear()
        for child in children:
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
        finished()


def _may_fork() -> bool:
    """A child has no threads but the one that forks, so there must be none yet. With one core it gains nothing."""
    if sys.platform != "linux" or "numba" in sys.modules:
        return False
    return len(os.sched_getaffinity(0)) > 1 and os.environ.get("NUMBA_NUM_THREADS") != "1"


def _first_batch(path: Path) -> tuple[Codec, list[Block]] | None:
    if path.suffix.lower() != ".laz" or not os.path.isfile(path):
        return None
    with suppress(InputError, OSError, struct.error), Journal(), path.open("rb") as file:
        header, start, records = read_header(path, file)
        codec = Codec.checked(path, records.get(LASZIP, b""), header.point_format.size)
        for batch in batches_of(codec.blocks(file, start, header.point_count))[:1]:
            if codec.chunked and batch[0].points <= POINTS_A_CHUNK:
                return codec, batch
    return None


def _decode_and_end(codec: Codec, batch: list[Block], records: Bytes) -> None:
    status = 1
    try:
        os.closerange(0, 3)
        os.nice(5)  # The loading is what the user waits for.
        with codec.path.open("rb") as file:
            (records[:],) = codec.decode(file, batch)
        status = 0
    finally:
        os._exit(status)
