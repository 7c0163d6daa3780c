"""Reading a curve of held-out scores: which size is enough, and has the walk gone far enough?"""

from collections.abc import Callable
from typing import NamedTuple

from tempoblocks.selection.trials import HeldOutFit

# In standard errors. Those count real differences among the nodes as chance, so a whole one is too lenient.
CLOSE = 0.5
DECISIVE = 5
FLAT_STEPS = 2  # sizes that must gain nothing before a curve counts as ended
LOOK_AHEAD = 4  # sizes to try past a plateau
TIE = 1e-9


class Size(NamedTuple):
    noun: str
    of: Callable[[HeldOutFit], int]
    discount: Callable[[int], float]  # the plateau is where the gain over this is greatest


# Twice the groups must gain a fifth more, a further level 2.5% more, and twice the segments 1% more.
GROUPS = Size("group", lambda trial: trial.candidate.sizes.groups, lambda n: n**0.25)
LEVELS = Size("level", lambda trial: trial.candidate.sizes.levels, lambda n: 1.025**n)
SEGMENTS = Size("segment", lambda trial: trial.n_segments, lambda n: n**0.015)


class Curve:
    """CrossValidation in order of size."""

    def __init__(self, size: Size, trials: list[HeldOutFit]) -> None:
        self.size, self.trials = size, sorted(trials, key=size.of)
        trials = self.trials
        self.best = max(trials, key=lambda trial: round(trial.score, 9))
        self._enough = next(i for i, trial in enumerate(trials) if not beats(self.best, trial))
        worth = [(trial.score - trials[0].score) / size.discount(size.of(trial)) for trial in trials]
        self._plateau = max(range(len(trials)), key=lambda i: round(worth[i], 9))

    @property
    def has_knee(self) -> bool:
        """Whether the score takes a clear last step, as it does where the model is true, and then stays."""
        i, trials = self._enough, self.trials
        return i + FLAT_STEPS < len(trials) and (i == 0 or beats(trials[i], trials[i - 1], DECISIVE))

    @property
    def creeps(self) -> bool:
        return self._plateau < self._enough and not self.has_knee

    @property
    def choice(self) -> HeldOutFit:
        return self.trials[self._plateau if self.creeps else self._enough]

    @property
    def is_settled(self) -> bool:
        last = len(self.trials) - 1
        flat_steps = FLAT_STEPS + (self._enough == 0)  # look one further before saying that there is nothing
        return self._enough + flat_steps <= last or self._plateau + LOOK_AHEAD <= last

    @property
    def reason(self) -> str:
        nouns, first, choice, last = f"{self.size.noun}s", self.trials[0], self.choice, self.trials[-1]
        if choice is first:
            return f"more {nouns} predict held-out pairs no better"
        if self.creeps:
            kept = (choice.score - first.score) / (max(trial.score for trial in self.trials) - first.score)
            return (
                "the held-out score keeps creeping up, so this is its plateau: "
                f"it has about {min(kept, 0.99):.0%} of what up to {self.size.of(last):,} {nouns} gain"
            )
        if choice is last:
            return f"fewer {nouns} predict held-out pairs worse"
        return "the fewest that predict held-out pairs as well as any, to within half a standard error"


def beats(one: HeldOutFit, other: HeldOutFit, errors: float = CLOSE) -> bool:
    return one.score - other.score > errors * one.error_against(other) + TIE
