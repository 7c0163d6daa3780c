"""The sentences that sum up a model. Each is empty if the model does not know its subject."""

import numpy as np

from tempoblocks.data.events import plural
from tempoblocks.findings.schedule import comes_back
from tempoblocks.model import Model
from tempoblocks.present.words.method import provenance_of
from tempoblocks.present.words.segments import describe_segments, worst_segment
from tempoblocks.wording.groups import only_sides
from tempoblocks.wording.text import distinct, likelier, listing, number, plain, spoken_duration, ticks
from tempoblocks.wording.timescale import HOUR, TimeScale

MISFIT = (
    "Misfit is the log-likelihood per event that a segment would gain from rates of its own. "
    "0 is best, and chance raises it where events are few."
)


def counts(model: Model) -> dict[str, int]:
    """Return the model's sizes, by what they count."""
    who = "side" if only_sides(model.parameters) else "group"
    return {who: model.n_groups, "segment": model.n_segments, "level": model.n_levels}


def sizes(model: Model) -> str:
    return ", ".join(plural(count, noun) for noun, count in counts(model).items())


def kind(model: Model) -> str:
    parameters = model.parameters
    direction = "undirected" if parameters.symmetric else "directed" if parameters.directed else "bipartite"
    traits = {
        direction: True,
        "with self-loops": parameters.self_loops,
        "degree-corrected": parameters.activity is not None,
    }
    return ", ".join(trait for trait, holds in traits.items() if holds)


def extent(model: Model) -> str:
    timescale = TimeScale.of(model.parameters)
    nodes = plural(len(model.parameters.nodes), "node")
    who = nodes if model.n_events is None else f"{plural(model.n_events, 'event')} among {nodes}"
    start, end = (timescale.show(time, year=True) for time in (timescale.start, timescale.end))
    zone = f" ({plain(timescale.axis.zone)})" if timescale.has_dates and timescale.axis.zone else ""
    return f"{who}, from {start} to {end}{zone}"


def resolution(model: Model) -> str:
    return ticks(model.resolution, model.parameters.time)


def echoes(model: Model) -> str:
    if (found := model.parameters.echoes) is None:
        return ""
    rows = number(found.rows_per_occasion, 1 if found.rows_per_occasion > 3 else 2)
    return f"There are about {rows} rows for each occasion, so repeats, replies and copies count for less."


def pair_effects(model: Model) -> str:
    if not (strength := provenance_of(model).ties):
        return ""
    return (
        f"The totals of pairs vary {number(1 + strength, 2)} times as much as chance would make them, "
        "so the groups allow for pair effects."
    )


def returns(model: Model) -> str:
    """Say how time splits, and which levels come back after more than a brief interruption."""
    parameters = model.parameters
    if model.n_segments == 1:
        return "One level of rates holds from start to end."
    occurrences = np.bincount(parameters.levels)
    used = int(np.count_nonzero(occurrences))
    returning = sum(comes_back(parameters, level) for level in np.flatnonzero(occurrences > 1).tolist())
    levels = (
        plural(used, "level") if used == model.n_levels else f"{used} of the model's {model.n_levels} levels"
    )
    phrases = {
        0: "none comes back, brief interruptions aside" if used < model.n_segments else "none comes back",
        1: "one of them comes back",
    }
    ending = (
        "every one comes back"
        if returning == used
        else phrases.get(returning, f"{returning} of them come back")
    )
    return f"Time splits into {model.n_segments:,} segments at {levels} of rates, and {ending}."


def gain(model: Model) -> str:
    if (value := model.gain_per_event) is None:
        return ""
    if abs(value) < 0.0005:
        return "The model gains nothing over one constant rate for all pairs."
    if value < 0:
        return f"The model loses {number(-value)} in log-likelihood per event against one constant rate."
    return (
        f"The model gains {number(value)} in log-likelihood per event over one constant rate for all pairs, "
        f"which makes a typical event {likelier(value)} times as likely."
    )


def likelihood(model: Model) -> str:
    value, ratio = model.log_likelihood, model.normalized_log_likelihood
    if value is None:
        return ""
    meaningful = ratio is not None and ratio > 0 and value < 0
    sentence = f"Log-likelihood {value:,.1f}" + (f", normalized {ratio:.4f}." if meaningful else ".")
    if (bound := provenance_of(model).bound) is None:
        return sentence
    cuts = "at the edges of ticks" if model.resolution else "just after events (see --resolution)"
    gap = f"at most {number(bound)} below " if bound else ""
    return f"{sentence} It is {gap}the optimum among boundaries {cuts}."


def unit_advice(model: Model) -> str:
    if model.parameters.time.unit is not None or TimeScale.of(model.parameters).span < HOUR:
        return ""
    return "Times are the input's own numbers. If they are seconds, --time-unit s shows days and hours."


def worst_fit(model: Model) -> str:
    if (worst := worst_segment(model)) is None:
        return ""
    (segment,) = describe_segments(model, [worst])
    return (
        f"Segment {worst}, from {segment.start}, has the most to gain in all: "
        f"{segment.fit['misfit']} on each of {segment.fit['events']} events."
    )


def reading(model: Model) -> str:
    read = provenance_of(model).input
    return f"Read {plain(read.description).rstrip('.')}." if read and read.description else ""


def left_out(model: Model) -> str:
    if (read := provenance_of(model).input) is None:
        return ""
    within = model.parameters.merge_repeats
    merged = "" if within is None else f" within {spoken_duration(within, model.parameters.time)}"
    causes = [
        (read.rows_skipped, "skipped row", ""),
        (read.left_out.get("self_loops"), "self-loop", ""),
        (read.left_out.get("unobserved"), "event", " in unobserved time"),
        (read.left_out.get("repeats"), "repeat", merged),
    ]
    parts = [plural(n, noun) + tail for n, noun, tail in causes if n]
    return f"Left out {listing(parts)}." if parts else ""


def agreement(model: Model) -> str:
    search, sample = provenance_of(model).search, provenance_of(model).sample
    # The searches of a sample differ by its noise, which the passes remove.
    if sample and sample.events != model.n_events:
        size = f"{plural(sample.nodes, 'node')} and {plural(sample.events, 'event')}"
        return f"The search took a sample of {size}, and passes over all events finished it."
    if search is None or search.tasks < 2 or search.agreeing is None:
        return ""
    sentence = f"{search.agreeing} of {search.tasks} independent searches came close to the best fit."
    return sentence + (" A higher --effort may find a better one." if search.agreeing < 2 else "")


def unseen_nodes(model: Model) -> str:
    unseen = provenance_of(model).unseen_nodes
    if unseen is None or not unseen.count:
        return ""
    names = [plain(name, 40) for name in distinct(unseen.names)[:5]]
    examples = f": {', '.join(names)}{', ...' if unseen.count > len(names) else '.'}" if names else "."
    return f"Placed {plural(unseen.count, 'unseen node')} in the best-fitting group{examples}"
