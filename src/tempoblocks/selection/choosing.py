"""Choosing whichever of the sizes, and of degree correction, the user left open."""

from typing import Any, NamedTuple

import numpy as np

from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.problem import Problem
from tempoblocks.selection.rules import DECISIVE, GROUPS, LEVELS, Curve, beats
from tempoblocks.selection.trials import CrossValidation, HeldOutFit, SizeCandidate
from tempoblocks.selection.walks import walk_prices, walk_up, working_price

MAX_GROUPS = 50
MAX_LEVELS = 24
WORKING_SIZE = 4  # of the groups or the levels, while another size is chosen
UNEVEN = 3  # times the variance that chance would give to the degrees within a group

Record = dict[str, dict[str, Any]]  # for each thing chosen: the reason, and the scores compared


class RequestedSizes(NamedTuple):
    """What the user has set. None is left to the data."""

    groups: int | None
    segments: int | None
    levels: int | None
    degree_corrected: bool | None


class SizeChoice(NamedTuple):
    trial: HeldOutFit
    record: Record


def choose(trials: CrossValidation, requested: RequestedSizes) -> SizeChoice:
    """Settle the groups, then the levels, then the price of a boundary."""
    problem, record = trials.workers.problem, Record()
    trial = _working_trial(trials, requested)
    if requested.groups is None:
        curve, record = _choose_groups(trials, trial, requested.degree_corrected)
        trial = curve.choice
    if requested.levels is None:
        most = min(MAX_LEVELS, requested.segments or problem.last_cut)
        curve = walk_up(trials, LEVELS, trial.candidate.resized(levels=1), most, trial)
        trial, record["levels"] = curve.choice, _record(curve)
    if requested.segments is None:
        curve = walk_prices(trials, trial)
        trial, record["segments"] = curve.choice, _record(curve)
    return SizeChoice(trial, record)


def _working_trial(trials: CrossValidation, requested: RequestedSizes) -> HeldOutFit:
    problem = trials.workers.problem
    groups = requested.groups or min(WORKING_SIZE, problem.n_nodes)
    levels = min(requested.levels or WORKING_SIZE, requested.segments or problem.last_cut)
    corrected = requested.groups is None if requested.degree_corrected is None else requested.degree_corrected
    if requested.segments:
        return trials.run(
            "Making a first guess", SizeCandidate(Sizes(groups, requested.segments, levels), corrected)
        )
    return working_price(trials, SizeCandidate(Sizes(groups, 1, levels), corrected))


def _choose_groups(
    trials: CrossValidation, guide: HeldOutFit, corrected: bool | None
) -> tuple[Curve, Record]:
    problem = trials.workers.problem
    fewest, most = (
        guide.candidate.sizes._replace(groups=1 + problem.bipartite),
        min(MAX_GROUPS, problem.n_nodes),
    )
    first = walk_up(trials, GROUPS, SizeCandidate(fewest, corrected is not False), most, guide)
    if corrected is not None:
        return first, {"groups": _record(first)}

    # The plain model gets a walk of its own only if it comes close with the same groups.
    with_ = first.choice
    without = trials.run("Trying equal activities", with_.candidate._replace(degree_corrected=False), with_)
    uneven = _unevenness(problem, with_) > UNEVEN
    if beats(with_, without, 2):
        corrected, reason = True, "held-out pairs are predicted better with it"
    elif uneven and not beats(without, with_, DECISIVE):
        corrected, reason = True, "the held-out scores are close, and nodes of one group differ in activity"
    else:
        corrected, reason = False, "it predicts held-out pairs no better"
    curve = first if corrected else walk_up(trials, GROUPS, SizeCandidate(fewest, False), most, without)
    scores = [_score(False, without, with_), _score(True, with_, without)]
    return curve, {"groups": _record(curve), "degree_corrected": {"reason": reason, "scores": scores}}


def _unevenness(problem: Problem, trial: HeldOutFit) -> float:
    """Return the variance of the degrees within groups, over what chance would give."""
    degree, group = np.add(*problem.degrees()), trial.states[0].group
    mean = (np.bincount(group, degree) / np.maximum(np.bincount(group), 1))[group]
    return float(((degree - mean) ** 2 / np.maximum(mean, 1)).mean())


def _record(curve: Curve) -> dict[str, Any]:
    return {"reason": curve.reason, "scores": [_score(curve.size.of(t), t, curve.best) for t in curve.trials]}


def _score(value: int, trial: HeldOutFit, rival: HeldOutFit) -> dict[str, Any]:
    return {"value": value, "held_out": round(trial.score, 6), "error": round(trial.error_against(rival), 6)}
