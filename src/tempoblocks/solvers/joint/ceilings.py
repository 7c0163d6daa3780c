"""Upper bounds on the score of the segmentations that have a boundary in a cell.

Cutting a segment never lowers its score, so a cell that holds a boundary is cut at both ends for free.
"""

from functools import cache

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.solvers.joint.cells import Cells
from tempoblocks.solvers.joint.kernels import Places, PrefixCounts
from tempoblocks.solvers.joint.program import JointProgram


class Ceilings:
    """Looks at each cell as at most `n_grains` runs of cuts: with fewer, ceilings are higher but cheaper."""

    def __init__(self, program: JointProgram, n_grains: int) -> None:
        self.program, self.n_grains = program, n_grains
        self._inside = cache(self._bound_inside)

    def of(self, cells: Cells) -> Floats:
        """Bound for each cell the segmentations that have a boundary in it, and none outside the cells."""
        program = self.program
        places = cells.between(0, program.last_cut)
        program.require_room(len(places))
        inside = np.zeros((len(places), min(program.n_segments - 1, cells.sizes.max())))
        for i in np.flatnonzero(places.sizes > 1):
            inside[i] = self._inside(places.first[i], places.last[i])[1 : inside.shape[1] + 1]
        chain = _chain(program, places, inside, _n_starts(program, places))
        (_, before), (after, _) = program.run(chain), program.run(_backwards(chain))
        ceilings: Floats = (before + after[::-1, ::-1]).max(axis=1)[1:-1]
        return ceilings

    def _bound_inside(self, first: int, last: int) -> Floats:
        """Bound one cell's score by number of boundaries. A grain with a boundary has one at every cut."""
        program = self.program
        grains = Cells(np.array([first + 1]), np.array([last - 1])).split(self.n_grains).between(first, last)
        apart = program.scores_apart(slice(first, last + 1))
        inside = apart[grains.last - first] - apart[grains.first - first]
        # The outer pieces are parts of longer segments, so they may be of any length.
        n_starts = np.maximum(_n_starts(program, grains), 1)
        n_starts[-1] = len(grains) - 1
        best: Floats = program.run(_chain(program, grains, inside[:, None], n_starts))[0][-1].copy()
        return best


def _chain(program: JointProgram, cells: Cells, inside: Floats, n_starts: Ints) -> Places:
    totals, position = program.marks(np.stack((cells.first, cells.last), axis=1).ravel())
    first, last = (PrefixCounts(totals[end::2].copy(), position[end::2].copy()) for end in (0, 1))
    return Places(first, last, inside, n_starts)


def _n_starts(program: JointProgram, cells: Cells) -> Ints:
    """Count the earlier cells from which some segment to each cell is long enough."""
    n_starts: Ints = np.searchsorted(cells.first, program.ticks.latest[cells.last], "right")
    return np.minimum(n_starts, np.arange(len(cells)))


def _backwards(chain: Places) -> Places:
    n_places = len(chain.n_starts)
    n_ends = n_places - np.searchsorted(chain.n_starts, np.arange(n_places)[::-1], "right")
    return Places(_mirror(chain.last), _mirror(chain.first), chain.inside[::-1].copy(), n_ends)


def _mirror(marks: PrefixCounts) -> PrefixCounts:
    return PrefixCounts(-marks.totals[::-1], -marks.position[::-1])
