"""Lines that lead from low, flooded ground through a rise to low ground beyond, and the shape of the land there."""

import numpy as np

from tinhydro.base.arrays import NONE, Floats, Integers
from tinhydro.base.kernels import helper, kernel
from tinhydro.base.sharing import each_block
from tinhydro.crossings.relief import BLOCK, Ground, Lattice, Relief, relief_of, run_boxes
from tinhydro.crossings.shape import channel_depth, height_at, level_area, roadway

LEAST_HEIGHT = 0.25
"""Metres from the higher end of a cut up to the crest, and of water over its inlet."""
LONGEST = 100.0
"""Metres."""
LENGTH_TO_HEIGHT = 40
"""A rise that is wider than this for its height is a natural swell."""
_TOE = 10.0
"""Metres from an inlet within which the ground must start to rise."""
_RAYS = 48

MEASURES = (
    "length",
    "height",
    "earth",
    "rise",
    "fall",
    "channel_in",
    "channel_out",
    "rough",
    "square",
    "seen",
    "level_out",
    "level_in",
)
CUT = np.dtype(
    [("node", np.int32, 2), ("x", np.int64, 2), ("y", np.int64, 2), ("z", np.float64, 2)]
    + [(name, np.float64) for name in MEASURES]
)
"""`node`, `x`, `y` and `z` are those at the inlet and the outlet. In metres:

- `height`: of the crest over the higher end.
- `earth`: the volume of a trench 1 m wide.
- `rise` and `fall`: the steepest slope of each flank; that of the far one, less the slope of the land beyond it.
- `seen`: the share of the cells near the crest that have a node.
- `channel_in`, `channel_out`, `level_in` and `level_out`: see `shape`.
- `rough` and `square`: see `shape.roadway`.
"""


def find_cuts(ground: Ground, lattice: Lattice, blocks: Integers) -> np.ndarray:
    """The cuts whose inlets lie in some blocks, in no fixed order."""
    boxes = run_boxes(ground)
    found = each_block(lambda block: _cuts_in(ground, relief_of(ground, boxes, lattice, block)), list(blocks))
    return np.concatenate([np.empty(0, CUT), *found])


def _cuts_in(ground: Ground, relief: Relief) -> np.ndarray:
    inlets = np.empty((BLOCK**2, 2), np.int64)
    inlets = inlets[: _find_inlets(relief, ground.depth, inlets)]
    rows = np.empty((len(inlets) * _RAYS // 6, 2 + len(MEASURES)))
    profile, rays = np.empty(int(LONGEST / relief.cell) + 12), np.empty((_RAYS, 3))
    rows = rows[: _cast_rays(relief, ground.depth, inlets, profile, rays, rows)]
    cuts, ends = np.empty(len(rows), CUT), rows[:, :2].astype(np.int32)
    cuts["node"], cuts["x"], cuts["y"], cuts["z"] = ends, ground.x[ends], ground.y[ends], ground.z[ends]
    for name, column in zip(MEASURES, rows.T[2:], strict=True):
        cuts[name] = column
    return cuts


@kernel
def _find_inlets(relief: Relief, depth: Floats, inlets: Integers) -> int:
    """Flooded cells that are the lowest for two cells around, near the foot of a rise."""
    node, z, count = relief.node, relief.z, 0
    reach = max(2, int(_TOE / relief.cell))
    for column in range(relief.margin, relief.margin + BLOCK):
        for row in range(relief.margin, relief.margin + BLOCK):
            if node[column, row] == NONE or depth[node[column, row]] == 0:
                continue
            if _lowest_near(relief, column, row, 2) != (column, row):
                continue
            rises = False
            for east in range(column - reach, column + reach + 1):
                for north in range(row - reach, row + reach + 1):
                    rises |= z[east, north] >= z[column, row] + LEAST_HEIGHT
                if rises:
                    break
            inlets[count, 0], inlets[count, 1] = column, row
            count += rises
    return count


@helper
def _lowest_near(relief: Relief, column: int, row: int, reach: int) -> tuple[int, int]:
    """The cell of the lowest node. Ties break at random, so that a level floor has inlets all along its edge."""
    best, least, lot = (column, row), np.inf, 0
    for east in range(column - reach, column + reach + 1):
        for north in range(row - reach, row + reach + 1):
            if relief.z[east, north] <= least and relief.node[east, north] != NONE:
                drawn = (east * 7919 + north * 104729) ** 2 % 1009
                if relief.z[east, north] < least or drawn < lot:
                    best, least, lot = (east, north), relief.z[east, north], drawn
    return best


@kernel
def _cast_rays(
    relief: Relief, depth: Floats, inlets: Integers, profile: Floats, rays: Floats, rows: Floats
) -> int:
    """From each inlet, keep the rays that are better than any within 45 degrees."""
    count = 0
    for place in range(len(inlets)):
        column, row = inlets[place, 0], inlets[place, 1]
        deep = depth[relief.node[column, row]]
        for ray in range(_RAYS):
            east, north = np.cos(2 * np.pi * ray / _RAYS), np.sin(2 * np.pi * ray / _RAYS)
            toe, rays[ray, 0] = _far_toe(relief, column, row, east, north, deep, profile)
            rays[ray, 1], rays[ray, 2] = column + toe * east, row + toe * north
        level = -1.0
        for ray in range(_RAYS):
            best = rays[ray, 0] > 0
            for turn in range(1, _RAYS // 8 + 1):
                best &= rays[ray, 0] > rays[ray - turn, 0] and rays[ray, 0] >= rays[(ray + turn) % _RAYS, 0]
            if not best:
                continue
            outlet = _lowest_near(relief, round(rays[ray, 1]), round(rays[ray, 2]), 1 + (relief.cell < 2))
            if relief.node[outlet] == NONE:
                outlet = _lowest_near(relief, outlet[0], outlet[1], 3)
            if relief.node[outlet] != NONE and _measure(relief, (column, row), outlet, profile, rows[count]):
                level = level_area(relief, column, row) if level < 0 else level
                rows[count, -1] = level
                count += 1
    return count


@helper
def _far_toe(
    relief: Relief, column: int, row: int, east: float, north: float, depth: float, profile: Floats
) -> tuple[int, float]:
    """The cells along a ray to the best foot of the rise's far side, and the merit of a cut to there, or 0."""
    floor = crest = profile[0] = relief.z[column, row]
    earth, steepest, best, merit, below, halfway = 0.0, 0.0, 0, 0.0, 0, 0
    for step in range(1, max(int(LONGEST / relief.cell), 4) + 3):
        profile[step] = height_at(relief, column + step * east, row + step * north)
        toe, z = step - 2, profile[step - 2]
        if toe < 1:
            continue
        if np.isnan(z) or (crest < floor + LEAST_HEIGHT and (toe - 2) * relief.cell > _TOE):
            break
        if z > crest:
            crest, steepest = z, 0.0
            # An inlet lies at the foot of its embankment. A higher one farther on has an inlet of its own.
            while profile[halfway + 1] < (floor + crest) / 2:
                halfway += 1
            if below > 1:
                break
        if crest < floor + LEAST_HEIGHT and z < floor - LEAST_HEIGHT / 2:
            break
        earth += max(z - floor, 0.0)
        steepest = max(steepest, profile[toe - 1] - z)
        height, below = crest - max(floor, z), below + (z <= floor and crest >= floor + LEAST_HEIGHT)
        # On a steep stream, the bank's far side runs into the bed with no foot.
        levels_out = not z - profile[step] > steepest or (below - 1) * relief.cell > _TOE / 2 + 2 * height
        least = max(LEAST_HEIGHT, 0.4 * (crest - floor), (toe - below) * relief.cell / LENGTH_TO_HEIGHT)
        if levels_out and height >= least and (halfway - 1) * relief.cell <= _TOE + 2 * (crest - floor):
            # As the water released for the earth removed; and a channel beyond draws the line to it.
            channel = channel_depth(relief, column + toe * east, row + toe * north, east, north, 0)
            lowering = min(height, depth)  # Or a tunnel through a high spur would beat a pipe under a track.
            if lowering**2 * (lowering + channel) / earth > merit:
                best, merit = toe, lowering**2 * (lowering + channel) / earth
            if z <= floor + 0.1 * height:
                break
    return best, merit


@helper
def _measure(
    relief: Relief, inlet: tuple[int, int], outlet: tuple[int, int], profile: Floats, row: Floats
) -> bool:
    """Fill a row with the nodes at the ends and with `MEASURES`, if the line is a cut."""
    cells = np.hypot(outlet[0] - inlet[0], outlet[1] - inlet[1])
    east, north, last = (outlet[0] - inlet[0]) / cells, (outlet[1] - inlet[1]) / cells, round(cells)
    if last < 2:
        return False
    sill, top, earth = max(relief.z[inlet], relief.z[outlet]), 0, 0.0
    for step in range(last + 1):
        profile[step] = height_at(relief, inlet[0] + step * east, inlet[1] + step * north)
        earth += max(profile[step] - sill, 0.0) * relief.cell
        top = step if profile[step] > profile[top] else top
    height, base, rise, fall = profile[top] - sill, 2 if relief.cell < 1.5 else 1, 0.0, 0.0
    if not (height >= LEAST_HEIGHT and earth > 0):
        return False
    seen = high = 0
    middle = weight = 0.0
    for step in range(last + 1):
        if profile[step] > sill + height / 2:
            above = profile[step] - sill - height / 2
            middle, weight = middle + above * step, weight + above
            for side in range(-1, 2):
                cell = (
                    round(inlet[0] + step * east - side * north),
                    round(inlet[1] + step * north + side * east),
                )
                seen, high = seen + (relief.node[cell] != NONE), high + 1
    for step in range(base, last + 1):
        slope = (profile[step] - profile[step - base]) / (base * relief.cell)
        rise, fall = max(rise, slope * (step - base < top)), max(fall, -slope * (step > top))
    far = max(2.0, _TOE / relief.cell)
    beyond = (relief.z[outlet] - height_at(relief, outlet[0] + far * east, outlet[1] + far * north)) / far
    row[0], row[1], row[2], row[3] = relief.node[inlet], relief.node[outlet], cells * relief.cell, height
    row[4], row[5], row[6] = earth, rise, fall - (beyond / relief.cell if beyond > 0 else 0.0)
    row[7] = channel_depth(relief, inlet[0], inlet[1], -east, -north, 3)
    row[8] = channel_depth(relief, outlet[0], outlet[1], east, north, 3)
    middle /= weight
    row[9], row[10] = roadway(relief, inlet[0] + middle * east, inlet[1] + middle * north, east, north)
    row[11], row[12] = seen / high, level_area(relief, outlet[0], outlet[1])
    return True
