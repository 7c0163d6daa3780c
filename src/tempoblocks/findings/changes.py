"""Lasting changes: cuts after which the weeks differ from those before by more than weeks do."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.findings import evidence
from tempoblocks.findings.cycles import usual_counts
from tempoblocks.findings.drivers import dominant_nodes, driving_groups, driving_nodes, scattered_shift
from tempoblocks.findings.evidence import chance_of, deviances, ratio, running_total
from tempoblocks.findings.history import History
from tempoblocks.likelihood.tallies import tally
from tempoblocks.model.findings import Change
from tempoblocks.wording.text import listing, number, times_as_many
from tempoblocks.wording.timescale import DAY

# Fewer false changes, or fainter true ones. Set by `benchmarks.findings changes`.
FALSE_CHANGES = 0.003  # the p-value that a change must reach, times the number of weeks
WORTH_TESTING = 1e-3  # the p-value, against the whole log's noise, at which a cut is proposed
LEAST_RATIO, LEAST_SHIFT = 1.15, 0.05  # smaller changes are real, but no news
PRIOR_WEEKS = 4  # how much the whole log's noise counts beside that of a change's own eras
LEAST_OCCASIONS = 20
BURST = 4  # times the busier steps nearby
SURVIVING = 0.25  # of a change's deviance, once an eighth of its parts are left out
MOST_PARTS = 32
LEAST_SLOPE = 4  # weeks on each side, from which a slope is told from a step
WORTH_SAYING = 0.01  # the p-value at which the other side of a real change is mentioned


class WeeklyNoise(NamedTuple):
    """The deviance of an ordinary week, for each degree of freedom."""

    volume: float
    structure: float


class Era(NamedTuple):
    events: float
    busy_weeks: int  # those with any events
    pace: Floats  # [channel]: its events if the era lasted as long as the log
    scatter: float  # Pearson's sum for the volumes of its weeks
    residuals: Floats  # [week, channel]: Pearson's, given each week's volume


class ChangeTest(NamedTuple):
    volume: float  # p-values, which are 1 for a change too small to matter
    structure: float
    kind: str
    size: float  # the deviance between a week before and a week after

    @property
    def chance(self) -> float:
        return min(self.volume, self.structure)


def find_changes(history: History, dispersion: float) -> tuple[list[Change], Ints]:
    """Return the changes, the greatest first, and the slots at which the eras begin and end."""
    step, week = history.week
    firsts = np.append(np.arange(0, len(history.slots), step), len(history.slots))
    counts, usual = (np.add.reduceat(v, firsts[:-1]) for v in _channels(history))
    calm = ~_bursts(counts.sum(1), usual.sum(1), week)[:, None]
    counts, usual = running_total(counts * calm), running_total(usual * calm)
    steps = _Steps(counts, usual, running_total(history.slots.durations)[firsts], week, dispersion)
    cuts, tests = steps.prune(steps.propose(0, len(firsts) - 1))
    eras = firsts[cuts]
    ranked = sorted(range(len(tests)), key=lambda k: -tests[k].size)
    volumes = [running_total(v.sum(1, keepdims=True))[firsts] for v in (history.events, history.usual_events)]
    # A step in the number of events is one, whatever drifts beside it. So is one in a change of structure.
    gradual = [
        steps.is_gradual(cuts[k : k + 3], volumes if test.volume <= WORTH_SAYING else [counts, usual])
        and (test.kind == "volume" or steps.is_gradual(cuts[k : k + 3], [counts, usual]))
        for k, test in enumerate(tests)
    ]
    return [_describe(history, eras[k : k + 3], tests[k], gradual[k]) for k in ranked], eras


def _channels(history: History) -> tuple[Floats, Floats]:
    """Return the occasions by slot and channel, and the usual ones.

    A dominant node has a channel of its own, as its coming or going is a change even within its group.
    """
    parameters, weighted = history.parameters, history.weighted
    dominant = dominant_nodes(parameters, history.sightings.events, history.network.total_count)
    if not len(dominant) and weighted is history.network:
        return history.events, history.usual_events
    if not len(dominant):
        return history.occasions, usual_counts(history.slots, history.cycles, history.occasions)
    groups, number = parameters.groups.copy(), np.pad(history.channels.number, (0, len(dominant)))
    for k, node in enumerate(dominant[::-1].tolist()):
        groups[node] = own = parameters.n_groups + k
        number[own] = number[:, own] = history.channels.size + k
    spells = parameters.spells and parameters.spells._replace(
        group=np.where(
            np.isin(parameters.spells.node, dominant), groups[parameters.spells.node], parameters.spells.group
        )
    )
    counts = tally(
        replace(parameters, groups=groups, spells=spells), weighted, history.slots.rows(weighted), number
    )
    return counts, usual_counts(history.slots, history.cycles, counts)


def _bursts(counts: Floats, usual: Floats, week: int) -> Flags:
    """Mark the steps that dwarf the weeks around them. Two such in a fortnight do not make an era."""
    reach = max(week, 2)
    paces = sliding_window_view(np.pad(ratio(counts, usual), reach, "symmetric"), 2 * reach + 1)
    expected = np.sort(paces)[:, 3 * reach // 2] * usual
    bursts: Flags = counts > BURST * expected + LEAST_OCCASIONS
    return bursts if counts[bursts].sum() < counts.sum() / 2 else np.zeros_like(bursts)


class _Steps:
    """Running totals over the steps of time, from which any stretch is two look-ups away."""

    def __init__(self, counts: Floats, usual: Floats, time: Floats, week: int, dispersion: float) -> None:
        self.counts, self.usual, self.time, self.dispersion = counts, usual, time, dispersion
        self.week = week * float(np.median(np.diff(time)[np.diff(time) > 0]))
        self.n_weeks = max(time[-1] / self.week, 1)
        self.level = FALSE_CHANGES / self.n_weeks
        self.eras: dict[tuple[int, int], Era] = {}
        self.noise = self._noise_between_neighbours()

    def propose(self, first: int, last: int) -> list[int]:
        """Split for as long as a cut may be real, and return all cuts with both ends."""
        cut, chance = self._best_cut(first, last)
        if cut is None or chance > WORTH_TESTING:
            return [first, last]
        return self.propose(first, cut)[:-1] + self.propose(cut, last)

    def prune(self, cuts: list[int]) -> tuple[list[int], list[ChangeTest]]:
        """Drop the weakest cut and place its neighbours anew, until all that are left are real."""
        known: dict[tuple[int, ...], ChangeTest] = {}
        unsettled = range(1, len(cuts) - 1)
        while True:
            for k in unsettled:
                cuts[k] = self._best_cut(cuts[k - 1], cuts[k + 1])[0] or cuts[k]
            triples = list(zip(cuts, cuts[1:], cuts[2:], strict=False))
            known.update({triple: self._test(*triple) for triple in triples if triple not in known})
            tests = [known[triple] for triple in triples]
            if all(test.chance <= self.level for test in tests):
                return cuts, tests
            weakest = 1 + max(range(len(tests)), key=lambda k: (tests[k].chance, -tests[k].size))
            del cuts[weakest]
            unsettled = range(max(weakest - 1, 1), min(weakest + 1, len(cuts) - 1))

    def is_gradual(self, cuts: list[int], tables: list[Floats]) -> bool:
        """Whether a straight line between the two eras fits the weeks around a cut better than a step."""
        first, cut, last = cuts
        edges = np.r_[self._weeks(first, cut)[:-1], self._weeks(cut, last)]
        middle = int(np.searchsorted(edges, cut))
        if (reach := min(middle, len(edges) - 1 - middle)) < LEAST_SLOPE:
            return False
        counts, usual = (
            np.diff(totals[edges[middle - reach : middle + reach + 1]], axis=0) for totals in tables
        )
        old, new = (
            usual * ratio(counts[era].sum(0), usual[era].sum(0)) for era in (slice(reach), slice(reach, None))
        )
        # Each week's place on the way from the old rates to the new, and how precisely that is known.
        contrast = ratio(new - old, new + old)
        weight = (contrast * (new - old)).sum(1)
        place, week = ratio((contrast * (counts - old)).sum(1), weight), np.arange(2 * reach) - reach + 0.5
        shapes = [shape - ratio(weight @ shape, weight.sum()) for shape in (week, np.sign(week))]
        line, step = (ratio((weight @ (shape * place)) ** 2, weight @ shape**2) for shape in shapes)
        noise = (weight @ (place - ratio(weight @ place, weight.sum())) ** 2 - step) / (2 * reach - 2)
        return bool(line > step - 2 * noise)  # Akaike's penalty, as the step's place was chosen to fit

    def _best_cut(self, first: int, last: int) -> tuple[int | None, float]:
        cuts = np.arange(first + 1, last)
        shorter = np.minimum(self.time[cuts] - self.time[first], self.time[last] - self.time[cuts])
        if not len(cuts := cuts[shorter >= 1.9 * self.week]):
            return None, 1.0
        volume, structure, freedom = self._gains(np.full_like(cuts, first), cuts, np.full_like(cuts, last))
        best = int((volume / self.noise.volume + structure / self.noise.structure).argmax())
        signals = (volume[best], 1, self.noise.volume), (structure[best], freedom[best], self.noise.structure)
        chance = min(chance_of(gain / max(n, 1), n, noise, 1000) for gain, n, noise in signals)
        return int(cuts[best]), chance

    def _gains(self, firsts: Ints, cuts: Ints, lasts: Ints) -> tuple[Floats, Floats, Floats]:
        """Return what each cut gains in volume and in structure, and the freedom of the latter."""
        starts, ends = np.array([firsts, cuts]), np.array([cuts, lasts])
        counts, usual = self.counts[ends] - self.counts[starts], self.usual[ends] - self.usual[starts]
        volume, structure = deviances(counts, usual * ratio(counts.sum(0), usual.sum(0)))
        return volume.sum(0), structure.sum(0), np.maximum((counts.sum(0) > 0).sum(-1) - 1.0, 0)

    def _weeks(self, first: int, last: int) -> Ints:
        n_weeks = max(1, round((self.time[last] - self.time[first]) / self.week))
        inner = self.time[first] + (self.time[last] - self.time[first]) * np.arange(1, n_weeks) / n_weeks
        return np.array(sorted({first, *np.searchsorted(self.time, inner - 1e-6 * self.week).tolist(), last}))

    def _noise_between_neighbours(self) -> WeeklyNoise:
        """Compare each week with the next. The median is hardly moved by the few that a change parts."""
        edges = self._weeks(0, len(self.time) - 1)
        volume, structure, freedom = self._gains(edges[:-2], edges[1:-1], edges[2:])
        busy = np.diff(self.counts[edges].sum(1))
        busy = busy[1:] + busy[:-1] > 0

        def typical(gains: Floats, freedom: Floats) -> float:
            medians = freedom * (1 - 2 / (9 * freedom)) ** 3  # of chi-squared
            return max(float(np.median(gains / medians)) if len(gains) else 0, self.dispersion)

        mixed = freedom > 0
        return WeeklyNoise(
            typical(volume[busy], np.ones(busy.sum())), typical(structure[mixed], freedom[mixed])
        )

    def _test(self, first: int, cut: int, last: int) -> ChangeTest:
        (volume,), (structure,), (freedom,) = self._gains(*np.array([[first], [cut], [last]]))
        before, after = self._era(first, cut), self._era(cut, last)
        noise, n_weeks, independent = self._noise_within(before, after, freedom)
        of_volume = of_structure = 1.0
        if before.events + after.events >= LEAST_OCCASIONS:
            low, high = sorted([before.pace.sum(), after.pace.sum()])
            if high >= LEAST_RATIO * low:
                of_volume = chance_of(volume, 1, noise.volume, n_weeks)
            if freedom and low and evidence.shift(after.pace, before.pace) >= LEAST_SHIFT:
                of_structure = chance_of(
                    structure / freedom, independent, noise.structure, n_weeks * independent
                )
        if min(of_volume, of_structure) <= self.level and not self._lasts(first, cut, last):
            of_volume = of_structure = 1.0
        volume, structure = volume - noise.volume, structure - freedom * noise.structure
        both = max(of_volume, of_structure) <= WORTH_SAYING
        kind = "structure" if (structure > volume if both else of_structure < of_volume) else "volume"
        lengths = self.time[cut] - self.time[first], self.time[last] - self.time[cut]
        size = (volume + structure) * sum(self.week / length for length in lengths)
        return ChangeTest(of_volume, of_structure, kind, float(size))

    def _lasts(self, first: int, cut: int, last: int) -> bool:
        """Whether the shorter era still differs from the other without its most telling parts."""
        short, other = sorted(
            [(first, cut), (cut, last)], key=lambda era: self.time[era[1]] - self.time[era[0]]
        )
        # In a sparse log, a few of its single days would hold all of the events.
        edges = np.unique(np.linspace(*short, MOST_PARTS + 1).round().astype(int))
        counts, usual = (np.diff(totals[edges], axis=0) for totals in (self.counts, self.usual))
        totals = (
            (self.counts[other[1]] - self.counts[other[0]]) + 0.5,
            self.usual[other[1]] - self.usual[other[0]],
        )
        expected = usual * ratio(*totals)
        rest = np.argsort(evidence.deviance(counts, expected).sum(1), kind="stable")[: -1 - len(counts) // 8]
        whole, left = (
            evidence.deviance(counts[k].sum(0), expected[k].sum(0)).sum() for k in (slice(None), rest)
        )
        return len(counts) == 1 or bool(left >= SURVIVING * whole)

    def _noise_within(self, before: Era, after: Era, freedom: float) -> tuple[WeeklyNoise, int, float]:
        """Return how the weeks vary in two eras, the weeks that say so, and the channels that vary apart."""
        n_weeks = max(before.busy_weeks + after.busy_weeks - 2, 0) + PRIOR_WEEKS
        residuals = np.concatenate([before.residuals, after.residuals])
        own = before.scatter + after.scatter, float((residuals**2).sum()) / max(freedom, 1)
        volume, structure = (
            max((seen + PRIOR_WEEKS * overall) / n_weeks, self.dispersion)
            for seen, overall in zip(own, self.noise, strict=True)
        )
        return WeeklyNoise(volume, structure), n_weeks, min(freedom, _independent_channels(residuals))

    def _era(self, first: int, last: int) -> Era:
        if (first, last) not in self.eras:
            weeks = self._weeks(first, last)
            counts, usual = (totals[weeks[1:]] - totals[weeks[:-1]] for totals in (self.counts, self.usual))
            factors, totals = ratio(counts.sum(0), usual.sum(0)), counts.sum(1)
            means, scaled = usual @ factors, evidence.at_volume_of(counts, usual * factors)
            self.eras[first, last] = Era(
                float(totals.sum()),
                int(np.count_nonzero(totals)),
                factors * self.usual[-1],
                float(ratio((totals - means) ** 2, means).sum()),
                ratio(counts - scaled, np.sqrt(scaled)),
            )
        return self.eras[first, last]


def _independent_channels(residuals: Floats) -> float:
    """Channels that vary together, or far more than the others, count as few (Satterthwaite)."""
    products, n = residuals @ residuals.T, len(residuals)
    across = ((products**2).sum() - (products.diagonal() ** 2).sum()) / max(n * (n - 1), 1)
    return max(float(products.diagonal().mean() ** 2 / across), 1) if across > 0 else 1.0


def _describe(history: History, edges: Ints, test: ChangeTest, is_gradual: bool) -> Change:
    first, cut, last = edges.tolist()
    timescale, slots = history.timescale, history.slots
    eras = slice(first, cut), slice(cut, last)
    before, after = (history.events[era].sum(0) for era in eras)
    # Half an event keeps the ratio finite after a silence.
    paces = [max(history.events[era].sum(), 0.5) / history.usual_events[era].sum() for era in eras]
    volume_ratio = float(paces[1] / paces[0])
    clauses: list[str] = []
    (nodes, node_shift), (groups, group_shift) = (
        driving_nodes(history, history.rows[edges]),
        driving_groups(history, before, after),
    )
    if test.structure <= WORTH_SAYING and (group_shift > 1.5 * node_shift or not nodes):
        clauses.append(listing(groups[: 1 if nodes else None]) or scattered_shift(history, before, after))
    clauses += [nodes] * bool(nodes)
    if (test.volume <= WORTH_SAYING and max(paces) >= LEAST_RATIO * min(paces)) or test.kind == "volume":
        volume = _volume_clause(history, eras, before.sum(), after.sum(), volume_ratio)
        clauses.insert(0 if test.kind == "volume" else len(clauses), volume)
    time = _on_boundary(history, slots.edges[cut].item(), history.week[0])
    moment = timescale.moment(
        time, to_the_day=history.week[0] == slots.per_day or timescale.seconds > 98 * DAY
    )
    lead = "Gradually, around" if is_gradual else "From"
    return Change(time, test.kind, volume_ratio, f"{lead} {moment}, {'; '.join(clauses)}.")


def _volume_clause(
    history: History, eras: tuple[slice, slice], before: float, after: float, ratio: float
) -> str:
    if not before or not after:
        return "the events stop" if before else "the events begin after a silence"
    clause = f"there are {times_as_many(ratio)} as before"
    if not history.slots.on_clock:
        return clause
    days = [history.slots.durations[era].sum() / (DAY * history.timescale.second) for era in eras]
    length, unit = (365.25, "year") if min(days) >= 730 else (7, "week") if min(days) >= 13 else (1, "day")
    old, new = (length * events / n for events, n in zip((before, after), days, strict=True))
    # Where the eras hold unlike parts of the cycle, their plain averages would seem to belie the ratio.
    return (
        f"{clause} ({number(new, 2)} a {unit}, against {number(old, 2)})"
        if 0.9 < new / old / ratio < 1.1
        else clause
    )


def _on_boundary(history: History, time: float, step: int) -> float:
    """Without a cycle a change is one of the model's boundaries, which are placed more finely."""
    inner = history.parameters.boundaries[1:-1]
    if history.cycles.found or not len(inner):
        return time
    nearest: float = inner[np.abs(inner - time).argmin()].item()
    return nearest if abs(nearest - time) <= 1.5 * step * history.slots.durations.max() else time
