"""What the provenance keeps of each choice: the reason in words, and the evidence for each candidate."""

from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from tempoblocks.data.events import plural
from tempoblocks.selection.evidence import CLEAR, SizeWalk
from tempoblocks.selection.groups import MAX_GROUPS, GroupChoice
from tempoblocks.selection.pairs import Grouping, PairTable
from tempoblocks.selection.timeline import MAX_LEVELS, Timeline

Entry = dict[str, Any]
Record = dict[str, Entry]

FEW_PAIRS = 20


def for_groups(chosen: GroupChoice, table: PairTable) -> Entry:
    fits, n, finest = chosen.walk.fits, chosen.choice.n_groups, chosen.walk.choice.n_groups
    reason = "a further group would explain no more than chance differences among the nodes"
    if n >= MAX_GROUPS:
        reason = "no more are tried. Give -R to ask for more"
    others = []
    coarser = {size: fall for size, fall in chosen.gains.falls.items() if size < n and fall >= CLEAR}
    if coarser:
        others.append(f"coarser, -R {max(coarser, key=coarser.__getitem__)}")
    if finest > n:
        reason = "the groups nest, and each further one would gain far less than these"
        others.append(f"finer, -R {finest}")
    if others:
        reason += f". Also supported: {'; '.join(others)}"
    leads = (larger.lead(smaller) for smaller, larger in pairwise(fits))
    return _entry(_too_few(chosen.choice, table) or reason, [fit.n_groups for fit in fits], leads)


def for_groups_with_spells(n_static: int) -> Entry:
    reason = f"each earns its place once nodes may join, leave and move. Without that it would be {n_static}"
    return {"reason": reason, "scores": []}


def for_levels(walk: SizeWalk[Timeline], choice: Timeline) -> Entry:
    reason = "a further level would explain no more than chance differences among the segments"
    if choice.n_levels >= MAX_LEVELS:
        reason = "no more are tried. Give -H to ask for more"
    if choice is not walk.choice:
        reason = "each further level would gain far less than these. "
        reason += f"Also supported: finer, -H {walk.choice.n_levels}"
    leads = (larger.lead(smaller) for smaller, larger in pairwise(walk.fits))
    return _entry(reason, [fit.sizes.levels for fit in walk.fits], leads)


def for_segments(fit: Timeline, evidence: dict[int, float], is_thinned: bool) -> Entry:
    reason = (
        f"each boundary gains at least {fit.sizes.penalty:,.0f} in log-likelihood, which chance would not"
    )
    if len(fit.state.levels) == 1:
        reason = "no change in time is beyond chance"
    elif is_thinned:
        reason += ". With so many groups there is no room for the weaker ones"
    elif fit.among_nodes >= CLEAR:
        reason += f". That is {fit.among_nodes:.0f} times the usual, as nodes also come and go on their own"
    return _entry(reason, list(evidence), np.diff(list(evidence.values())).tolist())


def for_correction(lead: float) -> Entry:
    reason = "nodes of one group differ in activity " + ("beyond chance" if lead > 0 else "only by chance")
    return _entry(reason, [False, True], [lead])


def _too_few(grouping: Grouping, table: PairTable) -> str | None:
    """Say so where even groups that never meet would hardly pay for their labels."""
    n_pairs, n_nodes = len(table.source), len(np.union1d(table.source, table.target))
    if n_pairs >= FEW_PAIRS and grouping.draws.sum() >= 2 * n_nodes:
        return None
    links = sparse.coo_array((np.ones(n_pairs), (table.source, table.target)), (len(grouping.group),) * 2)
    n_parts = sparse.csgraph.connected_components(links, directed=False)[0] - (len(grouping.group) - n_nodes)
    parts = f", in {n_parts:,} parts that never meet" if n_parts > 1 else ""
    return (
        f"there are too few pairs to choose R with any confidence: {plural(n_pairs, 'pair')} among "
        f"{plural(n_nodes, 'node')}{parts}. Give -R if you know it"
    )


def _entry(reason: str, values: list[int], leads: Iterable[float]) -> Entry:
    """Keep the last score of each value: a search can end with fewer groups than it was allowed."""
    evidence = dict(zip(values, accumulate(leads, initial=0.0), strict=True))
    return {"reason": reason, "scores": [{"value": n, "evidence": round(e, 2)} for n, e in evidence.items()]}
