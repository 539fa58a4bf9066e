"""Valid polygons from the directed segments around them, whichever mesh they came from."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from tinhydro.base.arrays import NONE, Flags, Floats, Geometries, Indices, Integers
from tinhydro.base.frame import STEPS_PER_UNIT
from tinhydro.base.graph import FINE_STEPS
from tinhydro.base.kernels import helper, in_parallel, kernel


class Lines(NamedTuple):
    """Line i is `points[first[i]:first[i + 1]]`, in the CRS. A ring ends where it starts."""

    points: Floats
    first: Integers
    owner: Integers


def enclose(ends: Integers, owner: Indices, count: int, segment: Indices | None = None) -> Geometries:
    """For each of `count` owners, the polygon on the left of its segments; empty where it has none.

    `ends` is as in `Divides`. `owner[i]` has the row `segment[i]` of it, or row i if none are given, so
    nested regions can share rows. The result does not depend on their order.
    """
    points, vertex, segment, first = _by_owner(ends, owner, count, segment)

    def share(start: int, stop: int) -> Geometries:
        # Shares are cut by segments, since one owner may have most of them.
        low, high = np.searchsorted(first[:-1], [start, stop])
        return _polygons(*_rings(points, vertex, segment, first[low : high + 1]), int(high - low))

    return np.concatenate(in_parallel(share, len(segment) + 1))


def enclosing_rings(ends: Integers, owner: Indices, count: int, segment: Indices | None = None) -> Lines:
    """The rings of the same polygons, for drawing. With thousands of holes this is many times quicker."""
    return _rings(*_by_owner(ends, owner, count, segment))[0]


def first_at_each_place(points: Integers) -> Indices:
    """For each row of x and y, the first row that is the same."""
    first = np.empty(len(points), np.int32)
    _number_vertices(points, np.full(1 << (len(points) * 5 // 4).bit_length(), NONE, np.int32), first)
    return first


def _by_owner(
    ends: Integers, owner: Indices, count: int, segment: Indices | None
) -> tuple[Integers, Indices, Indices, Integers]:
    by_owner = np.argsort(owner.astype(np.uint16) if count <= 2**16 else owner, kind="stable")
    segment = (by_owner if segment is None else segment[by_owner]).astype(np.int32)
    points = ends.reshape(-1, 2)
    return (
        points,
        first_at_each_place(points),
        segment,
        np.r_[0, np.cumsum(np.bincount(owner, minlength=count))],
    )


def _rings(points: Integers, vertex: Indices, segment: Indices, first: Integers) -> tuple[Lines, Flags]:
    """The rings, and which of them are shells."""
    size = first[-1] - first[0]
    corners, rings = np.empty(2 * size, np.int32), np.empty((size, 3), np.int64)
    mark, (sibling, successor, path) = (
        np.full(len(points), NONE, np.int32),
        np.empty((3, len(points) // 2), np.int32),
    )
    rings = rings[: _trace(points, vertex, segment, first, mark, sibling, successor, path, corners, rings)]
    del mark, sibling, successor, path
    offsets = np.r_[0, rings[:, 2]]
    coordinates = points.take(corners[: offsets[-1]], axis=0) / (FINE_STEPS * STEPS_PER_UNIT)
    return Lines(coordinates, offsets, rings[:, 0]), rings[:, 1] > 0


def _polygons(rings: Lines, is_shell: Flags, count: int) -> Geometries:
    polygons, (coordinates, offsets, owner) = np.full(count, shapely.Polygon(), object), rings
    if not len(owner):
        return polygons
    outlines = shapely.linearrings(coordinates, indices=np.repeat(np.arange(len(owner)), np.diff(offsets)))
    # Rings start at their least corner; sorting by the first two corners makes the whole canonical.
    one, two = coordinates[offsets[:-1]], coordinates[offsets[:-1] + 1]
    order = np.lexsort((*two.T, *one.T, ~is_shell, owner))
    outlines, owner, is_shell, inside = outlines[order], owner[order], is_shell[order], (one + two)[order] / 2
    part = _parts_of_rings(outlines, owner, is_shell, inside)
    order = np.argsort(part, kind="stable")[np.count_nonzero(part == NONE) :]
    parts, owner = shapely.polygons(outlines[order], indices=part[order]), owner[is_shell]
    del outlines  # Each step copies every corner.
    alone = np.bincount(owner)[owner] == 1
    polygons[owner[alone]] = parts[alone]
    if not alone.all():
        shapely.multipolygons(parts[~alone], indices=owner[~alone], out=polygons)
    # Rounding can twist a side that is shorter than a fine step.
    twisted = ~shapely.is_valid(polygons)
    polygons[twisted] = shapely.make_valid(polygons[twisted], method="structure", keep_collapsed=False)
    return polygons


def _parts_of_rings(rings: Geometries, owner: Integers, is_shell: Flags, on_ring: Floats) -> Integers:
    """Number the shells, and give each hole the number of its owner's smallest shell around it."""
    part = np.cumsum(is_shell) - 1
    shells = np.bincount(owner, is_shell)[owner]
    doubtful = np.flatnonzero(~is_shell & (shells != 1))
    if len(doubtful):
        part[doubtful] = NONE
        candidates = np.flatnonzero(is_shell & np.isin(owner, owner[doubtful]))
        filled = shapely.polygons(rings[candidates])
        shell, hole = shapely.STRtree(shapely.points(on_ring[doubtful])).query(filled, "intersects")
        own = owner[candidates[shell]] == owner[doubtful[hole]]
        shell, hole = shell[own], hole[own]
        smallest_first = np.argsort(shapely.area(filled)[shell], kind="stable")
        holes, smallest = np.unique(hole[smallest_first], return_index=True)
        part[doubtful[holes]] = part[candidates[shell[smallest_first[smallest]]]]
    return part


@kernel
def _number_vertices(points: Integers, table: Indices, vertex: Indices) -> None:
    """Give each point the index of the first point at the same place, by open hashing."""
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        mixed = x * 0x2545F4914F6CDD1D + y * 0x5851F42D4C957F2D
        slot = (mixed ^ mixed >> 32) * 0x2545F4914F6CDD1D >> 32 & (len(table) - 1)
        while table[slot] != NONE and (points[table[slot], 0] != x or points[table[slot], 1] != y):
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] == NONE:
            table[slot] = point
        vertex[point] = table[slot]


@kernel
def _trace(
    points: Integers,
    vertex: Indices,
    segment: Indices,
    first: Integers,
    mark: Indices,
    sibling: Indices,
    successor: Indices,
    path: Indices,
    corners: Indices,
    rings: Integers,
) -> int:
    """Write simple closed rings to `corners`, and a row (owner, is shell, end) for each to `rings`.

    Turning left at every junction keeps a walk to one part; cutting it wherever it meets itself then leaves
    one shell and the holes that touch it, which is the only valid way to write such a part.
    """
    count = written = 0
    for owner in range(len(first) - 1):
        own = segment[first[owner] : first[owner + 1]]
        _link(points, vertex, own, mark, sibling, successor)
        for piece in own:
            length = 0
            while successor[piece] != NONE:
                mark[vertex[2 * piece]], path[length] = length, vertex[2 * piece]
                length += 1
                met = mark[vertex[2 * piece + 1]]
                if met != NONE:
                    area = _close_ring(points, path[met:length], mark, corners[written:])
                    if area != 0:
                        written += length - met + 1
                        rings[count, 0], rings[count, 1], rings[count, 2] = owner, area > 0, written
                        count += 1
                    length = met
                following = successor[piece]
                successor[piece] = NONE
                piece = following
    return count


@helper
def _link(
    points: Integers, vertex: Indices, own: Indices, leaving: Indices, sibling: Indices, successor: Indices
) -> None:
    """Give each segment the one that leaves its end furthest to the left; NONE if it has no length."""
    for piece in own:
        successor[piece] = NONE
        if vertex[2 * piece] != vertex[2 * piece + 1]:
            sibling[piece] = leaving[vertex[2 * piece]]
            leaving[vertex[2 * piece]] = piece
    for piece in own:
        end = vertex[2 * piece + 1]
        if vertex[2 * piece] == end:
            continue
        best, ahead_of_best = leaving[end], NONE
        ahead = best
        while sibling[ahead] != NONE:
            if _bend(points, piece, sibling[ahead]) > _bend(points, piece, best):
                best, ahead_of_best = sibling[ahead], ahead
            ahead = sibling[ahead]
        successor[piece] = best
        if ahead_of_best == NONE:
            leaving[end] = sibling[best]
        else:
            sibling[ahead_of_best] = sibling[best]


@helper
def _bend(points: Integers, one: int, other: int) -> float:
    """The angle to the left from one segment to another."""
    ax, ay = float(points[2 * one + 1, 0] - points[2 * one, 0]), points[2 * one + 1, 1] - points[2 * one, 1]
    bx, by = (
        points[2 * other + 1, 0] - points[2 * other, 0],
        float(points[2 * other + 1, 1] - points[2 * other, 1]),
    )
    return math.atan2(ax * by - float(ay) * bx, ax * bx + ay * by)


@helper
def _close_ring(points: Integers, ring: Indices, mark: Indices, corners: Indices) -> float:
    """Copy `ring` to `corners` from its least corner and back to it. Returns twice its signed area."""
    least = 0
    for place in range(len(ring)):
        mark[ring[place]] = NONE
        x, y = (
            points[ring[place], 0] - points[ring[least], 0],
            points[ring[place], 1] - points[ring[least], 1],
        )
        if x < 0 or (x == 0 and y < 0):
            least = place
    area = last_x = last_y = 0.0
    for place in range(len(ring) + 1):
        corner = corners[place] = ring[place + least - (len(ring) if place + least >= len(ring) else 0)]
        x, y = points[corner, 0] - points[ring[least], 0], points[corner, 1] - points[ring[least], 1]
        area += last_x * y - last_y * x
        last_x, last_y = float(x), float(y)
    return area
