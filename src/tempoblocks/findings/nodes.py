"""Stretches in which one node is unlike its own past: it falls silent, surges, or changes its partners.

All three are one test, of a count against an exposure at the rate of the steps before: the node's messages
against those of the others, and its familiar contacts against all of its contacts. The residual is divided by
the node's own scatter, and by how far the extremes of most nodes go beyond those of a normal distribution.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.special import ndtri

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.events import plural
from tempoblocks.findings.diaries import PAST, Diaries, diaries_of
from tempoblocks.findings.evidence import deviance, ratio, running_total, sums_by
from tempoblocks.findings.history import History
from tempoblocks.findings.surprises import FAR_RATIO, FAR_SHIFT, LEAST_EVENTS
from tempoblocks.model.findings import NodeFinding
from tempoblocks.wording.groups import heaviest_first, node_name
from tempoblocks.wording.text import contrast, listing

# Fewer false findings, or fainter true ones. Set by `benchmarks.nodes`, on seeds 0 to 6.
UNLIKELY = {"more": 7.0, "fewer": 5.0, "partners": 5.0}  # standard deviations; bursts have the heaviest tail
WANDER = 0.5  # of a busy node's share: more favours silences over dips, and long stretches less
LENGTHS = (1, 2, 3, 5, 8, 14, 21)  # of the stretches that are tried, in steps
SURE_OF_COUNTS = 30  # the least Poisson deviance, as the residuals of very small counts are far from normal
BORROWED = 60  # the stretches that the scatter of the other series counts for, beside a series' own
LEAST_PAST = 5  # steps
MOST_OF_A_KIND = 100
ROLES = ("", " as a source", " as a target")


class Candidate(NamedTuple):
    score: float
    kind: str
    role: int
    node: int  # among those that have a diary
    first: int  # steps
    stop: int


def find_node_findings(history: History) -> list[NodeFinding]:
    """Return the findings, the greatest first. A node's findings about volume do not overlap."""
    if (diaries := diaries_of(history)) is None:
        return []
    roles = slice(None if history.parameters.directed or diaries.runs_both_ways else 1)
    candidates = [
        *_scan(diaries.messages[:, roles], diaries.exposure[:, roles], ("more", "fewer")),
        *_scan(diaries.familiar[:, roles], diaries.contacts[:, roles], ("partners",)),
    ]
    taken: dict[tuple[int, bool], Flags] = defaultdict(lambda: np.zeros(diaries.n_steps, bool))
    kept: dict[str, list[Candidate]] = defaultdict(list)
    for odd in sorted(candidates, reverse=True):
        busy = taken[odd.node, odd.kind == "partners"]
        if len(kept[odd.kind]) < 2 * MOST_OF_A_KIND and not busy[odd.first : odd.stop].any():
            odd = _with_best_edges(diaries, odd, busy)
            busy[odd.first : odd.stop] = True
            kept[odd.kind].append(odd)
    found = []
    for kind, odds in kept.items():
        tell = _of_partners if kind == "partners" else _of_volume
        told = [(odd.score, tell(history, diaries, odd, taken[odd.node, kind == "partners"])) for odd in odds]
        found += [(score, finding) for score, finding in told if finding][:MOST_OF_A_KIND]
    return [finding for _, finding in sorted(found, key=lambda entry: -entry[0])]


def _scan(counts: Floats, exposure: Floats, kinds: tuple[str, ...]) -> Iterator[Candidate]:
    """Yield the unlikely stretches of the series, which are given as `[step, role, node]`."""
    series, n_steps = np.flatnonzero(counts.sum(0) >= LEAST_EVENTS), len(counts)
    (role, node), bend = np.divmod(series, counts.shape[2]), 0.0
    seen, due = (running_total(table.reshape(n_steps, -1)[:, series]) for table in (counts, exposure))
    begun = (seen > 0).argmax(0) - 1
    for length in LENGTHS:
        firsts = np.arange(max(LEAST_PAST, length), n_steps - length + 1, max(length // 2, 1))
        count, weight = (_between(totals, firsts, firsts + length) for totals in (seen, due))
        past, past_weight = (_between(totals, (firsts - PAST).clip(0), firsts) for totals in (seen, due))
        share = ratio(weight, past_weight)
        mean = (past + 0.5) * share
        valid = (
            (firsts[:, None] - begun >= max(LEAST_PAST, length))
            & (share > 0)
            & (np.maximum(count, mean) >= 1)
        )
        if not valid.any():
            continue
        residuals, scatter = _residuals(count, mean, share, valid, 0)
        for kind in kinds:
            if kind == "fewer":  # where events come in clumps, it takes more of them to be busy
                bend = bend or WANDER / float(np.median(scatter))
                residuals, scatter = _residuals(count, mean, share, valid, bend)
            scores = residuals / (scatter if kind == "more" else -scatter)
            scores = scores / _tails(scores.max(0), role, valid)
            for k, s in np.argwhere(scores >= UNLIKELY[kind]).tolist():
                first = int(firsts[k])
                yield Candidate(float(scores[k, s]), kind, int(role[s]), int(node[s]), first, first + length)


def _between(totals: Floats, firsts: Ints, stops: Ints) -> Floats:
    return cast(
        Floats, (totals[stops] - totals[firsts]).astype(np.float32)
    )  # which halves the time of a scan


def _residuals(
    count: Floats, mean: Floats, share: Floats, valid: Flags, bend: float
) -> tuple[Floats, Floats]:
    """Return Anscombe's residuals, for a variance of m + (bend * m)^2, and each series' scatter in them.

    The scatter is from a quantile that the findings hardly move. A short series borrows that of the others,
    and none scatters less than independent events do.
    """
    seen, due = (
        2 / bend * np.arcsinh(bend * np.sqrt(n + 3 / 8)) if bend else 2 * np.sqrt(n + 3 / 8)
        for n in (count, mean)
    )
    residuals, n_valid = (seen - due) / np.sqrt(1 + share) * valid, valid.sum(0)
    own = np.sort(np.abs(residuals), axis=0)[-1 - n_valid // 4, np.arange(len(n_valid))] / ndtri(7 / 8)
    shrunk = (own * n_valid + BORROWED * np.median(own[n_valid > 0])) / (n_valid + BORROWED)
    least = np.sqrt(((valid / (1 + bend**2 * mean)).sum(0) + 1) / (n_valid + 1)) if bend else 1
    return residuals, np.maximum(shrunk, least).astype(residuals.dtype)


def _tails(greatest: Floats, role: Ints, valid: Flags) -> Floats:
    """Return the upper quartile of the greatest scores in each series' role, over that of normal scores."""
    tails, normal, is_judged = (
        np.ones(len(role)),
        ndtri(0.75 ** (1 / (len(valid) + LEAST_PAST))),
        valid.any(0),
    )
    for own in np.unique(role[is_judged]):
        tails[role == own] = max(np.quantile(greatest[is_judged & (role == own)], 0.75) / normal, 1)
    return tails


def _past(odd: Candidate, busy: Flags) -> Ints:
    """Return the steps before a stretch in which the node was itself, lest a return pass for a surge."""
    ordinary = np.flatnonzero(~busy[: odd.first])[-PAST:]
    return ordinary if len(ordinary) else np.arange(odd.first)


def _expected(counts: Floats, exposure: Floats, past: Ints) -> Floats:
    return exposure * ratio(counts[past].sum() + 0.5, exposure[past].sum())


def _with_best_edges(diaries: Diaries, odd: Candidate, busy: Flags) -> Candidate:
    """Move both edges to where the stretch's own rate gains the most. Only a silence outlasts its past."""
    tables = (
        (diaries.familiar, diaries.contacts)
        if odd.kind == "partners"
        else (diaries.messages, diaries.exposure)
    )
    counts, exposure = (table[:, odd.role, odd.node] for table in tables)
    means, inside = _expected(counts, exposure, np.arange(odd.first)[-PAST:]), slice(odd.first, odd.stop)
    factor = (counts[inside].sum() + 0.5) / (means[inside].sum() + 0.5)
    barred = busy | ((counts > 0) | (odd.kind != "fewer")) & (
        np.abs(np.arange(len(counts)) - odd.first) >= PAST
    )
    gains = running_total(np.where(barred, -1e9, counts * np.log(factor) - (factor - 1) * means))
    peak = odd.first + int(np.diff(gains)[inside].argmax())
    first = peak - int(gains[peak : LEAST_PAST - 1 : -1].argmin())
    return odd._replace(first=first, stop=peak + 1 + int(gains[peak + 1 :].argmax()))


def _finding(history: History, diaries: Diaries, odd: Candidate, past: Ints, words: str) -> NodeFinding:
    events, exposure = diaries.events[:, 0, odd.node], diaries.exposure[:, 0, odd.node]
    inside, node = slice(odd.first, odd.stop), int(diaries.nodes[odd.node])
    start, end = diaries.starts[odd.first].item(), diaries.ends[odd.stop - 1].item()
    description = f"{history.timescale.stretch(start, end)}: {node_name(history.parameters, node)} {words}."
    expected = float(_expected(events, exposure, past)[inside].sum())
    return NodeFinding(
        node, odd.kind, start, end, round(events[inside].sum()), round(expected, 2), description
    )


def _of_volume(history: History, diaries: Diaries, odd: Candidate, busy: Flags) -> NodeFinding | None:
    """The node's share must be far from its past, and its count too: a share also moves with other nodes."""
    past, inside, sign = _past(odd, busy), slice(odd.first, odd.stop), 1 if odd.kind == "more" else -1

    def against(table: Floats, role: int, exposure: Floats) -> tuple[Any, Any]:
        counts = table[:, role, odd.node]
        return counts[inside].sum(), _expected(counts, exposure, past)[inside].sum()

    def how_far(role: int) -> float:
        count, by_share = against(diaries.messages, role, diaries.exposure[:, role, odd.node])
        by_time = against(diaries.messages, role, diaries.usual)[1]
        factor: float = min(((count + 0.5) / (mean + 0.5)) ** sign for mean in (by_share, by_time))
        return factor if factor >= FAR_RATIO and deviance(count, by_share) >= SURE_OF_COUNTS else 0

    role = odd.role if how_far(odd.role) > 2 * how_far(0) else 0  # one role is named only if it says more
    if role and not history.parameters.directed and how_far(0) and how_far(3 - role):
        role = 0  # the other role moves too, and the ends may be in no order
    if not how_far(role):
        return None
    count, mean = against(diaries.events, role, diaries.exposure[:, role, odd.node])
    words = f"{'only ' * (sign < 0)}{plural(round(count), 'event')}" if count else "no events"
    usual = f"{mean:,.0f}" if mean >= 1 else "less than 1"
    return _finding(history, diaries, odd, past, f"has {words}{ROLES[role]}, where its past suggests {usual}")


def _of_partners(history: History, diaries: Diaries, odd: Candidate, busy: Flags) -> NodeFinding | None:
    """Name the partners whose share has at least trebled, if together they make up for much."""
    past, (partner, step, events) = _past(odd, busy), diaries.meetings(odd.role, odd.node)
    partners, index = np.unique(partner, return_inverse=True)
    during, before = (
        sums_by(index, events * among)
        for among in ((odd.first <= step) & (step < odd.stop), np.isin(step, past))
    )
    shares, earlier = ratio(during, during.sum()), ratio(before, before.sum())
    risen = np.flatnonzero(shares > 3 * earlier)
    if min(during.sum(), before.sum()) < LEAST_EVENTS or (shares - earlier)[risen].sum() < FAR_SHIFT:
        return None
    named = [
        node_name(history.parameters, node) for node in partners[risen[heaviest_first(shares[risen], 2)]]
    ]
    more = [f"{len(risen) - 2:,} more" if diaries.stride == 1 else "others"] * (len(risen) > 2)
    share, usual = contrast(shares[risen].sum(), earlier[risen].sum())
    words = (
        f"changes partners: {'about ' * (diaries.stride > 1)}{share} of its events{ROLES[odd.role]} are with "
        f"{listing(named + more)}, against {usual} before"
    )
    return _finding(history, diaries, odd, past, words)
