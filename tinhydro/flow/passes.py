"""Basins, and the passes between them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tinhydro.base.arrays import NONE, Floats, Indices, Integers
from tinhydro.base.graph import Graph, edges_at, far_end, precedes, renumber
from tinhydro.base.kernels import helper, in_parallel, kernel, unsigned
from tinhydro.flow.forest import Forest
from tinhydro.flow.steepest import steepness

_RECENT, _BATCH = 2**11, 256


@dataclass(frozen=True, eq=False)
class Basins:
    """The land that drains to each pit or outlet, before any sink is merged."""

    receiver: Indices  # of each node
    basin: Indices  # of each node
    bottom: Indices  # of each basin: its pit or outlet


class Passes(NamedTuple):
    """Edges between basins, each as high as its higher end. Both ends of a way out of the survey are one node."""

    high: Indices
    low: Indices


def find_basins(receiver: Indices) -> Basins:
    """By pointer jumping, which needs no order and so runs on every core."""
    count, basin = len(receiver), receiver.copy()
    for _ in range(count.bit_length() + 1):
        if not any(in_parallel(_jump, count, basin)):
            break
    bottom, place = Forest(receiver).roots, np.full(count, NONE, np.int32)
    place[bottom] = np.arange(len(bottom))
    renumber(basin, place)
    if basin.min(initial=0) == NONE:
        raise RuntimeError("The flow has a cycle.")
    return Basins(receiver, basin, bottom)


@kernel
def _jump(start: int, stop: int, below: Indices) -> bool:
    """Point each node further down its way. Whatever another thread writes meanwhile is on that way too."""
    moved = False
    for node in range(unsigned(start), stop):
        near = below[unsigned(below[node])]
        below[node] = far = below[unsigned(near)]
        moved |= near != far
    return moved


def find_passes(graph: Graph, basins: Basins) -> Passes:
    """Passes that include the first one between any two basins, and the first boundary node of each."""

    def share(start: int, stop: int) -> Indices:
        found = np.empty((2, graph.first[stop] - graph.first[start] + stop - start + 1), np.int32)
        recent = np.full(_RECENT, NONE, np.int64), np.zeros(_RECENT, np.int32), np.zeros(_RECENT)
        return found[:, : _collect(start, stop, graph, basins.basin, *recent, *found)]

    return Passes(*np.concatenate(in_parallel(share, len(graph.z)), axis=1))


@helper
def comes_first(
    x: Integers, y: Integers, z: Floats, high: int, low: int, other_high: int, other_low: int
) -> bool:
    """The order of passes: the lower; then leaving the survey; then the steeper; then by coordinates."""
    if z[high] != z[other_high]:
        return z[high] < z[other_high]
    if (high == low) != (other_high == other_low):
        return high == low
    if high != low:
        slope, other_slope = steepness(x, y, z, high, low), steepness(x, y, z, other_high, other_low)
        if slope != other_slope:
            return slope > other_slope
    return precedes(x, y, high, other_high) if high != other_high else precedes(x, y, low, other_low)


@kernel
def _collect(
    start: int,
    stop: int,
    graph: Graph,
    basin: Indices,
    pairs: Integers,
    places: Indices,
    heights: Floats,
    highs: Indices,
    lows: Indices,
) -> int:
    """A small table of the pairs of basins met lately weeds out most passes that are not their first.

    Which edges count is unpredictable, so each is written in any case, and then kept or overwritten.
    """
    x, y, z = graph.x, graph.y, graph.z
    count = 0
    for batch in range(start, stop, _BATCH):
        found = count
        for node in range(unsigned(batch), min(batch + _BATCH, stop)):
            highs[found] = lows[found] = node
            found = unsigned(found + graph.boundary[node])
            for edge in edges_at(graph.first, node):
                other = far_end(graph.neighbour, edge)
                highs[found], lows[found] = node, other
                found = unsigned(found + ((other < node) & (basin[other] != basin[node])))
        for candidate in range(count, found):
            one, other = unsigned(highs[candidate]), unsigned(lows[candidate])
            swap = (z[other] > z[one]) | ((z[other] == z[one]) & precedes(x, y, other, one))
            high, low = other if swap else one, one if swap else other
            pair = min(basin[one], basin[other]) * 2**32 + max(basin[one], basin[other])
            slot = pair * 0x2545F4914F6CDD1D >> 48 & (_RECENT - 1)
            new, place = pairs[slot] != pair, unsigned(places[slot])
            better = z[high] < heights[slot]
            if (not new) & (z[high] == heights[slot]):
                better = comes_first(x, y, z, high, low, highs[place], lows[place])
            target = place if (not new) & better else count
            highs[target], lows[target] = high, low
            pairs[slot], places[slot] = pair, count if new else place
            heights[slot] = min(z[high], np.inf if new else heights[slot])
            count = unsigned(count + new)
    return count
