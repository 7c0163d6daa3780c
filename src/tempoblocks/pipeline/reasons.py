"""What the provenance keeps of a fit: for each choice, the reason in words and the candidates' scores."""

from typing import Any

from tempoblocks.data.events import plural
from tempoblocks.grouping.choosing import GroupChoice
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.state import FitState, GroupRecord
from tempoblocks.policy import POLICY
from tempoblocks.search.tuning import MAX_LEVELS
from tempoblocks.selection.levels import LevelWalk
from tempoblocks.selection.timeline import TimelineChoice

Entry = dict[str, Any]


def details_of(context: FitContext, state: FitState, parameters: Parameters) -> dict[str, Any]:
    groups, timeline, search, selection = state.groups, state.timeline, state.search, dict[str, Entry]()
    if groups and not context.options.groups:
        selection["groups"] = {"chosen": parameters.n_groups} | _for_groups(
            context, groups, parameters.n_groups
        )
    if groups and context.degree_corrected is None:
        selection["degree_corrected"] = {"chosen": state.corrected} | _for_correction(groups.choice)
    if timeline and timeline.walk:
        selection["levels"] = {"chosen": parameters.n_levels} | _for_levels(timeline.walk)
    if timeline and timeline.scores:
        selection["segments"] = {"chosen": len(parameters.levels)} | _for_segments(timeline)
    details = {
        "iterations": search.iterations,
        "search": search.tasks and {"tasks": search.tasks, "agreeing": search.agreeing},
        "sample": state.sample and dict(zip(("nodes", "events"), map(int, state.sample), strict=True)),
        "ties": groups and groups.has_pair_effects and round(groups.pair_dispersion - 1, 3),
        "looked_for": (context.turnover or context.switching)
        and {"turnover": context.turnover, "switching": context.switching},
        "contradicted": state.is_contradicted,
        "selection": selection,
    }
    return {name: value for name, value in details.items() if value}


def _for_groups(context: FitContext, record: GroupRecord, n_groups: int) -> Entry:
    candidates, n_searched = record.choice.candidates, record.choice.scales[record.choice.chosen].n_groups
    if context.options.scale is not None:
        reason = f"this is scale {context.options.scale}, as asked"
    elif n_groups > n_searched and len(record.scales) == 1 and record.scales[0].group.min() >= 0:
        reason = f"a sample showed {plural(n_searched, 'group')}, and all events this many"
    elif len(candidates) == 1:
        reason = _for_no_groups(record.choice)
    elif record.pair_dispersion < POLICY.overdispersed:
        reason = "further groups do not predict unseen pairs any better"
    else:
        reason = "of all the groups that predict unseen pairs, these gain the most that searches agree on"
    return _entry(
        reason, "unseen_gain", {round(c.n_groups): c.gain for c in sorted(candidates, key=lambda c: c.gain)}
    )


def _for_no_groups(choice: GroupChoice) -> str:
    n_nodes, n_pairs, n_parts = choice.extent
    if n_pairs >= 2 * n_nodes:
        return "no groups predict pairs that the search had not seen"
    parts = f", in {n_parts:,} parts that never meet" if n_parts > 1 else ""
    counted = f"{plural(n_pairs, 'pair')} among {plural(n_nodes, 'node')}{parts}"
    return f"there are too few pairs to test groups on: {counted}. Give -R if you know their number"


def _for_correction(choice: GroupChoice) -> Entry:
    if choice.activity_gain is None:
        return _entry("pairs differ beyond chance in their events, and so do their nodes", "evidence", {})
    verb = "predicts" if choice.corrected else "does not predict"
    return _entry(
        f"an activity for each node {verb} unseen pairs better",
        "evidence",
        {False: 0, True: choice.activity_gain},
    )


def _for_levels(walk: LevelWalk) -> Entry:
    reason = "a further level would explain no more than chance differences among the segments"
    if walk.choice.n_levels >= MAX_LEVELS:
        reason = "no more are tried. Give -H to ask for more"
    elif walk.finest is not walk.choice:
        reason = (
            f"a further level would add less than {POLICY.least_share:.0%} to what these explain. "
            "Give -H to ask for more"
        )
    scores = {fit.sizes.levels: fit.criterion(walk.dispersion) for fit in walk.fits}
    return _entry(reason, "evidence", {n: score - scores[1] for n, score in scores.items()})


def _for_segments(choice: TimelineChoice) -> Entry:
    reason = f"each boundary gains at least {choice.penalty:,.0f} in log-likelihood, which chance would not"
    if len(choice.labels.levels) == 1:
        reason = "no change in time is beyond chance"
    elif choice.dispersion >= 2:
        reason += f". That is {choice.dispersion:.0f} times the usual, as nodes also come and go on their own"
    least = choice.scores[min(choice.scores)]
    return _entry(
        reason, "evidence", {n: (score - least) / choice.dispersion for n, score in choice.scores.items()}
    )


def _entry(reason: str, measure: str, scores: dict[Any, float]) -> Entry:
    listed = [{"value": value, measure: round(float(score), 4)} for value, score in sorted(scores.items())]
    return {"reason": reason, "scores": listed}
