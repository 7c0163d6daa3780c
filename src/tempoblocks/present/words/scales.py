"""How many groups there are at each scale, what they gain on unseen pairs, and how sure they are."""

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.data.events import plural
from tempoblocks.findings.evidence import ratio, sums_by
from tempoblocks.findings.levels import level_events
from tempoblocks.model import Model
from tempoblocks.present.words.method import provenance_of
from tempoblocks.wording.groups import only_sides
from tempoblocks.wording.text import likelier, listing, percent

# These choose words, and change no result.
NO_GAIN, WEAK_GAIN = 0.005, 0.05  # in nats on unseen pairs
UNTRUSTED, SURE = 0.6, 0.9  # in mean confidence


def groups_in_words(model: Model) -> str:
    parameters = model.parameters
    used = np.unique(parameters.memberships.group)
    if len(used) == 1 or only_sides(parameters):
        return _no_groups(model)
    words = f"The nodes form {len(used):,} groups"
    if parameters.group_labels:
        words = f"The nodes are in {len(used):,} known groups"
    elif parameters.sides is not None:
        spells = parameters.memberships
        n_sources = len(np.unique(spells.group[parameters.sides[spells.node] == 0]))
        words += f" ({n_sources:,} of sources and {len(used) - n_sources:,} of targets)"
    within = model.findings.within_groups if model.findings and parameters.sides is None else None
    stay = "" if within is None else f"{percent(within)} of the events stay within a group."
    return " ".join(filter(None, [f"{words}{_other_scales(model)}.", _gains(model), stay, _sure(model)]))


def group_confidence(model: Model) -> Floats | None:
    """Return the mean confidence of each group's memberships."""
    if model.findings is None or (confidence := model.findings.confidence) is None:
        return None
    group = model.parameters.memberships.group
    return ratio(*(sums_by(group, v, model.n_groups) for v in (confidence, np.ones(len(group)))))


def distrust(model: Model) -> str:
    """Warn of groups whose members are mostly in doubt, unless unseen pairs bear them out."""
    found = model.findings
    if found is None or found.confidence is None or found.confidence.mean() >= UNTRUSTED:
        return ""
    if found.scales and found.scales.gains[found.scales.chosen] >= WEAK_GAIN:
        return ""
    warning = (
        f"The groups cannot be trusted: only about {percent(found.confidence.mean())} of the nodes are "
        "likely to be in the right one."
    )
    advice = (
        " There may be too few events for so many groups, or the search may have missed them. "
        "Try fewer groups, or a higher --effort."
    )
    return warning + advice * (provenance_of(model).call != "apply")


def _no_groups(model: Model) -> str:
    was_tested = "groups" in (provenance_of(model).selection or {})
    if model.parameters.sides is None:
        reason = "No groups predict unseen pairs, so the" if was_tested else "The"
        return f"{reason} nodes are taken as one group."
    if was_tested:
        return "There are no groups within the two sides: none predict unseen pairs."
    return "The model has no groups within the two sides."


def _others(model: Model) -> list[tuple[int, int, float]]:
    """Return the number, the groups and the gain of each scale that is neither chosen nor without groups."""
    least = 1 if model.parameters.sides is None else 2
    return [row[:3] for row in model.scales.rows() if row[1] > least and not row[3]]


def _other_scales(model: Model) -> str:
    others, clauses = _others(model), []
    finer = [other for other in others if other[1] > model.n_groups]
    coarser = [other for other in others[::-1] if other not in finer]
    for scales, form in ((finer, "divide into {} smaller ones"), (coarser, "fall into {} larger ones")):
        if scales:
            numbers, sizes, _ = (
                listing([f"{n:,}" for n in part], "or") for part in zip(*scales, strict=True)
            )
            clauses.append(f"{form.format(sizes)} (--scale {numbers})")
    return f", which {listing(clauses)}" if clauses else ""


def _gains(model: Model) -> str:
    if model.findings is None or (scales := model.findings.scales) is None:
        return ""
    gain = scales.gains[scales.chosen]
    others = ", ".join(f"{likelier(own)} times with {size:,}" for _, size, own in _others(model))
    tail = f" ({others})." if others else "."
    if gain < NO_GAIN:
        return f"They are weak: they predict unseen pairs no better than one group does{tail}"
    lead = "They are weak: they make" if gain < WEAK_GAIN else "They make"
    return f"{lead} unseen pairs {likelier(gain)} times as likely as without groups{tail}"


def _sure(model: Model) -> str:
    if (confidence := group_confidence(model)) is None or distrust(model):
        return ""
    is_sure = confidence >= SURE
    if is_sure[model.parameters.memberships.group].all():
        return f"All are at least {SURE:.0%} sure."
    if not is_sure.any():
        return f"No single group is {SURE:.0%} sure."
    events = level_events(model.parameters).sum(0)
    share = (events.sum(0) + events.sum(1))[is_sure].sum() / (2 * events.sum() or 1)
    verb = "is" if is_sure.sum() == 1 else "are"
    sure = f"{plural(is_sure.sum(), 'group')}, with {percent(share)} of the events,"
    return f"{sure} {verb} at least {SURE:.0%} sure."
