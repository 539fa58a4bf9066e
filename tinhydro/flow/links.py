"""The stream network of a forest: links from source or confluence to the next confluence, and their order."""

from dataclasses import dataclass

import numpy as np

from tinhydro.base.arrays import NONE, Flags, Indices, Integers
from tinhydro.base.kernels import kernel
from tinhydro.flow.forest import Forest


@dataclass(frozen=True, eq=False)
class Links:
    """Link i has the nodes `nodes[first[i]:first[i + 1]]`, downstream. A confluence starts the link below it."""

    nodes: Indices
    first: Integers
    downstream: Indices  # NONE at a mouth
    strahler: Indices
    shreve: Indices

    @property
    def head(self) -> Indices:
        return self.nodes[self.first[:-1]]

    @property
    def foot(self) -> Indices:
        return self.nodes[self.first[1:] - 1]


def find_links(forest: Forest, is_stream: Flags) -> Links:
    """Everything below a stream node must be a stream node. Links come before those they flow into."""
    nodes = np.flatnonzero(is_stream).astype(np.int32)
    streams = forest.among(nodes)
    nodes, below = (
        nodes[streams.order],
        np.argsort(streams.order)[streams.receiver[streams.order]].astype(np.int32),
    )
    moves = below != np.arange(len(nodes))
    is_head = np.bincount(below[moves], minlength=len(nodes)) != 1
    link = (np.cumsum(is_head) - 1).astype(np.int32)
    _carry_down(below, is_head, link)
    by_link = np.argsort(link, kind="stable")
    first = np.r_[0, np.cumsum(np.bincount(link))]
    foot = by_link[first[1:] - 1]
    downstream = np.where(moves[foot], link[below[foot]], NONE).astype(np.int32)
    strahler, shreve, highest = np.zeros((3, len(foot)), np.int32)
    _order_links(downstream, strahler, shreve, highest)
    return Links(nodes[by_link], first, downstream, strahler, shreve)


@kernel
def _carry_down(below: Indices, is_head: Flags, link: Indices) -> None:
    for place in range(len(below)):
        if not is_head[below[place]]:
            link[below[place]] = link[place]


@kernel
def _order_links(downstream: Indices, strahler: Indices, shreve: Indices, highest: Indices) -> None:
    """`highest` is the highest order that has come into a link so far; meeting it again raises the link's."""
    for link in range(len(downstream)):
        strahler[link], shreve[link] = max(strahler[link], 1), max(shreve[link], 1)
        below = downstream[link]
        if below != NONE:
            shreve[below] += shreve[link]
            strahler[below] = max(strahler[below], strahler[link] + (strahler[link] == highest[below]))
            highest[below] = max(highest[below], strahler[link])
