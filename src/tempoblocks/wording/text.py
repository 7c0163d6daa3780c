"""Writing numbers, durations and users' text for people."""

import math
import re
from collections.abc import Iterable, Sequence

from tempoblocks.data.resolution import Resolution
from tempoblocks.data.timeaxis import PER_SECOND, TimeAxis
from tempoblocks.shell import spelled_out

# The length in seconds, the shortest duration that is written in it, and the name.
UNITS = (
    (31_557_600, 2, "years"),
    (86_400, 2, "days"),
    (3_600, 1, "h"),
    (60, 1, "min"),
    (1, 1, "s"),
    (1e-3, 1, "ms"),
    (1e-6, 1, "us"),
    (1e-9, 0, "ns"),
)


def plain(text: object, limit: int = 2000) -> str:
    """Spell out the characters that would act on a terminal or a page, and cut what is too long."""
    safe = spelled_out(str(text)[: limit + 1])
    return safe if len(safe) <= limit else safe[: limit - 3] + "..."


def distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(map(plain, texts)))


def number(value: float, digits: int = 3) -> str:
    """Round to a few digits, with an exponent only for the very small and the very large."""
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.{digits}g}")


def percent(share: float) -> str:
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-12 else f"{share:.0%}"


def contrast(share: float, other: float) -> tuple[str, str]:
    """Write two shares, with more digits if both are small."""
    if max(share, other) >= 0.05:
        return percent(share), percent(other)
    places = 1 if max(share, other) >= 0.01 else 2
    return f"{share:.{places}%}", f"{other:.{places}%}"


def times_as_many(ratio: float) -> str:
    """Write a ratio of events so that "as before" can follow."""
    if 0.95 < ratio < 1.05:
        return "about as many events"
    return f"{number(ratio, 2)} times as many events" if ratio > 1 else f"{percent(ratio)} as many events"


def likelier(nats: float) -> str:
    """Write a gain in log-likelihood as the factor that it stands for."""
    factor = math.exp(min(nats, 700))
    return number(factor, 3 if 1 <= factor < 1.5 else 2)


def duration(length: float, axis: TimeAxis, digits: int = 2) -> str:
    """Write a duration in the unit that suits it, or as a bare number if the times have no unit."""
    if axis.unit is None:
        return number(length, 3)
    seconds = length / PER_SECOND[axis.unit]
    size, _, name = next(unit for unit in UNITS if seconds >= unit[0] * unit[1])
    return f"{number(seconds / size, digits)} {name}"


def spoken_duration(length: float, axis: TimeAxis) -> str:
    """Write a duration that can stand in a sentence."""
    return duration(length, axis) + ("" if axis.unit else " time unit" if length == 1 else " time units")


def ticks(resolution: Resolution, axis: TimeAxis) -> str:
    """Say how wide a tick is, if it has a width."""
    if not resolution:
        return ""
    if isinstance(resolution, str):
        step = f"a {resolution}"
    else:
        step = spoken_duration(resolution, axis) if axis.unit else f"{resolution:,.12g} in their own unit"
    return f"Times are taken in steps of {step}."


def sentence(words: str) -> str:
    """Give words a capital and a full stop, unless they have them."""
    return words and f"{words[0].upper()}{words[1:].removesuffix('.')}."


def listing(items: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
