"""Small rasters of the lowest ground, on a lattice that depends on the point spacing alone.

The land is searched block by block. A block's raster needs only the nodes in and around it, so it is the same
whether they come from one TIN, from a grid or from several tiles.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tinhydro.base.arrays import NONE, Floats, Indices, Integers
from tinhydro.base.graph import precedes
from tinhydro.base.kernels import kernel, unsigned

BLOCK = 512
"""Cells along a block's side."""
MARGIN = 130.0
"""Metres around a block: the longest cut, and the channel beyond it."""
_RUN = 256


class Ground(NamedTuple):
    """Nodes without their edges."""

    x: Integers
    y: Integers
    z: Floats
    depth: Floats  # of the water over each; 0 if that is too shallow for an inlet


@dataclass(frozen=True)
class Lattice:
    """Square cells, counted from the origin of the CRS."""

    steps: int  # along a cell's side
    metres: float

    @classmethod
    def of(cls, spacing: float, metres_per_step: float) -> "Lattice":
        """About one node to a cell, in few sizes so that cropping a survey seldom changes it; at least a metre."""
        metres = 2 ** (max(0, round(3 * math.log2(spacing))) / 3)
        steps = round(metres / metres_per_step)
        return cls(steps, steps * metres_per_step)

    @property
    def margin(self) -> int:
        """In cells."""
        return math.ceil(MARGIN / self.metres) + 4

    def blocks(self, x: Integers, y: Integers) -> Integers:
        """The column and row of each block that has one of some points."""
        places = np.column_stack([x, y]) // (BLOCK * self.steps)
        # Nodes that follow each other lie together, so few are left to sort.
        return np.unique(places[np.diff(places, axis=0, prepend=places[:1] - 1).any(axis=1)], axis=0)

    def box(self, block: Integers) -> Integers:
        """West, south, east and north of a block with its margin, in lattice steps."""
        return np.r_[block * BLOCK - self.margin, (block + 1) * BLOCK + self.margin] * self.steps


class Relief(NamedTuple):
    """A block with its margin. Arrays are indexed by column, then row."""

    node: Indices  # the lowest in each cell, or NONE
    z: Floats  # interpolated where there is no node; NaN beyond the survey
    cell: float  # metres
    margin: int  # cells


def run_boxes(ground: Ground) -> Integers:
    """A row of west, south, east and north for each run of nodes."""
    starts = np.arange(0, len(ground.z), _RUN)
    return np.column_stack(
        [end.reduceat(axis, starts) for end in (np.minimum, np.maximum) for axis in ground[:2]]
    )


def overlapping(boxes: Integers, box: Integers) -> Integers:
    return np.flatnonzero((boxes[:, :2] < box[2:]).all(axis=1) & (boxes[:, 2:] >= box[:2]).all(axis=1))


def lowest_nodes(
    ground: Ground, boxes: Integers, lattice: Lattice, block: Integers
) -> tuple[Indices, Floats]:
    """For each cell of a block and its margin: the lowest node and its height, or NONE and NaN."""
    box, side = lattice.box(block), BLOCK + 2 * lattice.margin
    node, z = np.full((side, side), NONE, np.int32), np.full((side, side), np.nan)
    _keep_lowest(ground, overlapping(boxes, box), box[0], box[1], lattice.steps, node, z)
    return node, z


def relief_of(ground: Ground, boxes: Integers, lattice: Lattice, block: Integers) -> Relief:
    node, z = lowest_nodes(ground, boxes, lattice, block)
    _bridge_gaps(node, z, np.full(len(z), NONE), np.full(z.shape, np.inf, np.float32))
    return Relief(node, z, lattice.metres, lattice.margin)


@kernel
def _keep_lowest(
    ground: Ground, runs: Integers, west: int, south: int, steps: int, lowest: Indices, heights: Floats
) -> None:
    x, y, z, width = ground.x, ground.y, ground.z, len(lowest) * steps
    for run in runs:
        for place in range(run * _RUN, min((run + 1) * _RUN, len(z))):
            node = unsigned(place)
            if 0 <= x[node] - west < width and 0 <= y[node] - south < width:
                cell = unsigned(int((x[node] - west) / steps)), unsigned(int((y[node] - south) / steps))
                height, rival = heights[cell], lowest[cell]
                if z[node] == height:
                    lowest[cell] = node if precedes(x, y, node, rival) else rival
                else:  # Which is the lower is unpredictable, so there is no branch on it.
                    lowest[cell] = rival + (node - rival) * (not z[node] > height)
                    heights[cell] = height if height < z[node] else z[node]


@kernel
def _bridge_gaps(node: Indices, z: Floats, last_column: Integers, span: Floats) -> None:
    """Interpolate each empty cell along its row or its column, whichever has the shorter gap."""
    for column in range(len(z)):
        last_row = NONE
        for row in range(len(z)):
            if node[column, row] == NONE:
                continue
            for start, along in ((last_row, 1), (last_column[row], 0)):
                gap = (row if along else column) - start
                if start == NONE or gap == 1:
                    continue
                far = z[column - gap * (1 - along), row - gap * along]
                for back in range(1, gap):
                    cell = column - back * (1 - along), row - back * along
                    if gap < span[cell]:
                        z[cell], span[cell] = z[column, row] + (far - z[column, row]) * back / gap, gap
            last_row, last_column[row] = row, column
