"""Ways of sharing work among the cores, built on `in_parallel`."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from tinhydro.base.arrays import PIECE, Indices, pieces
from tinhydro.base.kernels import in_parallel

Block = TypeVar("Block")
Result = TypeVar("Result")


def each_block(work: Callable[[Block], Result], blocks: list[Block]) -> list[Result]:
    """The results of `work`, in no fixed order. Blocks differ in size, so each thread takes the next in line."""
    waiting = iter(blocks)
    shares = in_parallel(lambda *_: [work(block) for block in waiting], len(blocks), least=1)
    return [result for share in shares for result in share]


def each_piece(work: Callable[[slice], Result], count: int, size: int = PIECE) -> list[Result]:
    """The results of `work` on the `pieces` of `range(count)`, in order. There is always one to concatenate."""
    shares = in_parallel(lambda start, stop: [work(piece) for piece in pieces(start, stop, size)], count)
    return [result for share in shares for result in share] or [work(slice(0, 0))]


def taken(values: np.ndarray, places: Indices) -> Any:
    """`values[places]`, with no temporary array of that size."""
    result = np.empty(len(places), values.dtype)
    each_piece(lambda piece: values.take(places[piece], out=result[piece], mode="wrap"), len(places))
    return result


def at_once(*works: Callable[[], Any]) -> list[Any]:
    """The result of each, on threads of their own as far as there are cores."""
    shares = in_parallel(lambda start, stop: [work() for work in works[start:stop]], len(works), least=1)
    return [result for share in shares for result in share]
