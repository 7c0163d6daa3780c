"""The dynamic program of the (K, R) model, on any chosen cuts of a timeline."""

from dataclasses import dataclass
from math import inf, isqrt
from typing import Self

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.errors import InputError
from tempoblocks.kernels.lanes import padded
from tempoblocks.likelihood.structures import TOLERANCE, TimeGrid
from tempoblocks.memory import require_memory
from tempoblocks.solvers.joint import kernels as joint
from tempoblocks.solvers.joint.kernels import COUNT_LOGS, Places, PrefixCounts

# A unit of work is what one block adds to the score of one segment: about a nanosecond.
MAX_WORK = 10**11
WORK_PER_CALL = 10**8  # Ctrl-C is heard only between calls
ADVICE = "Pass epsilon=0.001, or a larger one if you did, or use fewer segments or groups."


@dataclass(frozen=True)
class JointProgram:
    """A timeline to be cut into at most `n_segments` segments. Scores are those of `kernels.joint`."""

    block: Ints
    count: Floats
    ticks: TimeGrid
    n_blocks: int
    n_segments: int

    @classmethod
    def on(cls, block: Ints, count: Floats, ticks: TimeGrid, n_segments: int) -> Self:
        """Number only the blocks that have events, as the others score 0 in every segment."""
        used = np.zeros(block.max() + 1, bool)
        used[block] = True
        number = used.cumsum(dtype=np.int32) - 1
        return cls(number[block], count, ticks, int(used.sum()), min(n_segments, len(ticks.offset) - 1))

    @property
    def last_cut(self) -> int:
        return len(self.ticks.offset) - 1

    @property
    def max_places(self) -> int:
        """How many cuts or cells one pass can take."""
        return isqrt(2 * MAX_WORK // self._work_per_pair)

    def solve(self, cuts: Ints) -> tuple[Ints, float]:
        """Return the best segmentation among sorted cuts that include both ends of time, and its score."""
        self.require_room(len(cuts))
        marks, n_starts = self.marks(cuts), np.searchsorted(cuts, self.ticks.latest[cuts], "right")
        chain = Places(marks, marks, np.zeros((len(cuts), 1)), n_starts)
        reach, leave = self.run(chain)
        path, scores = [len(cuts) - 1], np.zeros(len(cuts))
        k = _first_best(reach[-1])
        while end := path[-1]:
            joint.score_segments(chain, end, COUNT_LOGS, scores)
            path.append(_first_best((leave[:, k] + scores)[: n_starts[end]]))
            k -= 1
        return cuts[path[::-1]], float(reach[-1, -1])

    def run(self, chain: Places) -> tuple[Floats, Floats]:
        """Return the tables `reach` and `leave` of `kernels.joint.advance`."""
        n_places = len(chain.n_starts)
        reach, leave = np.full((2, n_places, padded(self.n_segments)), -inf)
        leave[0], scores = 0, np.empty(n_places)
        step = max(WORK_PER_CALL // (n_places * self._work_per_pair), 1)
        for first in range(1, n_places, step):
            joint.advance(chain, COUNT_LOGS, reach, leave, scores, first, min(first + step, n_places))
        return reach[:, : self.n_segments], leave[:, : self.n_segments]

    def marks(self, cuts: Ints) -> PrefixCounts:
        """Count from the first of the cuts to each, in the blocks that have events there."""
        totals = np.zeros((len(cuts), self.n_blocks), np.int64)
        joint.count_totals(self.block, self.count, self.ticks.offset[cuts], totals)
        return PrefixCounts(totals.compress(totals[-1] > 0, axis=1), self.ticks.position[cuts])

    def scores_apart(self, cuts: Ints | slice) -> Floats:
        """Return the score from the first of the cuts to each, with a boundary at every one."""
        offset, position = self.ticks.offset[cuts], self.ticks.position[cuts]
        scores = np.zeros(len(offset))
        joint.score_all_apart(self.block, self.count, offset, position, np.zeros(self.n_blocks), scores)
        return scores

    def saturated_score(self) -> float:
        """Give every bin its own rates. One of no duration joins the next, or at the end the one before."""
        position = self.ticks.position
        cuts = np.flatnonzero(np.r_[True, position[1:] > position[:-1]])
        cuts[-1] = self.last_cut
        return float(self.scores_apart(cuts)[-1])

    def require_room(self, n_places: int) -> None:
        if n_places > self.max_places:
            raise InputError(
                f"Pruning leaves {n_places:,} places for a boundary, and with this many segments and groups "
                f"the search can take {self.max_places:,}. {ADVICE}"
            )
        require_memory(40 * n_places * (self.n_blocks + self.n_segments), "Segmenting", ADVICE)

    @property
    def _work_per_pair(self) -> int:
        return 8 + self.n_blocks + self.n_segments // 4


def _first_best(scores: Floats) -> int:
    return int(np.argmax(scores >= scores.max() - TOLERANCE))
