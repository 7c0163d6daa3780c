"""Walking along one size at a time, each step warm from the last."""

from collections.abc import Iterator
from math import ceil

from tempoblocks.search.pricing import least_price
from tempoblocks.selection.rules import SEGMENTS, Curve, Size, beats
from tempoblocks.selection.trials import CrossValidation, HeldOutFit, SizeCandidate

EVERY_SIZE_UP_TO = 12
MERGES = 3  # ways to try of making a model one smaller
PRICE_STEP = 2.5


def walk_up(
    trials: CrossValidation, size: Size, start: SizeCandidate, most: int, *guides: HeldOutFit
) -> Curve:
    """Try ever more groups or levels, from those of `start`, until the curve says enough.

    Each size starts from the one before, or from merging the labels of a guide that has as many or more.
    """
    name, tried = f"{size.noun}s", dict[int, HeldOutFit]()

    def attempt(n: int, *after: HeldOutFit) -> Curve:
        tried[n] = trials.run(f"Trying {n} {name}", start.resized(**{name: n}), *after)
        return Curve(size, list(tried.values()))

    for n in _ladder(getattr(start.sizes, name), most):
        after = [*list(tried.values())[-1:], *(guide for guide in guides if size.of(guide) >= n)]
        if (curve := attempt(n, *after)).is_settled:
            break
    if curve.has_knee:
        # The true size may be one that the ladder skipped.
        knee = size.of(curve.choice)
        for n in range(knee + 1, min(n for n in tried if n > knee)):
            curve = attempt(n, tried[n - 1])

    # A size can win only because the search for one fewer went wrong, so search that again from above.
    while not curve.creeps and (n := size.of(curve.choice) - 1) >= min(tried):
        curve = attempt(n, *[curve.choice] * MERGES, tried[max(other for other in tried if other <= n)])
        if size.of(curve.choice) > n:
            break
    return curve


def walk_prices(trials: CrossValidation, after: HeldOutFit) -> Curve:
    """Raise the price of a boundary until none is left. Of prices that give as many, keep the lowest."""
    by_segments: dict[int, HeldOutFit] = {}
    for trial in _rising_prices(trials, after.candidate, after):
        by_segments.setdefault(trial.n_segments, trial)
    return Curve(SEGMENTS, list(by_segments.values()))


def working_price(trials: CrossValidation, candidate: SizeCandidate) -> HeldOutFit:
    """Find a price to choose other sizes at: boundaries no longer chase the bursts of single pairs."""
    rising = _rising_prices(trials, candidate)
    best = next(rising)
    for trial in rising:
        if not beats(trial, best):
            break
        best = trial
    return best


def _rising_prices(
    trials: CrossValidation, candidate: SizeCandidate, *after: HeldOutFit
) -> Iterator[HeldOutFit]:
    price = least_price(trials.workers.problem)
    while True:
        priced = candidate.resized(price=round(price, 2))
        yield (trial := trials.run("Pricing the boundaries", priced, *after, moves=not after))
        if trial.n_segments == 1:
            return
        after, price = (trial,), price * PRICE_STEP


def _ladder(first: int, most: int) -> Iterator[int]:
    while first < most:
        yield first
        first = first + 1 if first < EVERY_SIZE_UP_TO else ceil(1.15 * first)
    yield most
