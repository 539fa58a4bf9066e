"""What rain adds to the main job, and the cost of each further depth."""

from functools import partial

import tinhydro
from benchmarks.harness import MILLION, Bench
from tinhydro.base.journal import Journal

DEPTHS = (2, 10, 25, 100)


def answer(drainage: tinhydro.Drainage, depth: float) -> object:
    """All but polygons: each node's catchment, the ponds and the water balance."""
    storm = drainage.at_rain(depth).storm
    return storm.flow.catchment, storm.flow.ponds, storm.facts(drainage.area)


def run(bench: Bench) -> None:
    for points in bench.sizes:
        commands = {
            f"{points:,} points, --no-map": bench.main_job(points),
            "  with --rain 50mm": bench.main_job(points, "--rain", "50mm"),
            "  tinhydro rain, at its eight depths": bench.tinhydro("rain", bench.survey(points)),
        }
        dry, wet, _ = bench.compare(commands)
        bench.goal("time with --rain, over the main job's", wet.seconds / dry.seconds, most=1.5)

    with Journal():
        drainage = tinhydro.drain(tinhydro.triangulate(tinhydro.read(bench.survey(MILLION))))
        tree = bench.call(partial(drainage.at_rain(0).storm.over, drainage.flow))
        slowest = max(bench.call(partial(answer, drainage, depth)) for depth in DEPTHS)
    print(f"The tree of {len(drainage.flow.spills.order):,} depressions, and its filling: {tree:.2f} s")
    bench.goal("seconds for the slowest further depth", slowest, most=0.1)
