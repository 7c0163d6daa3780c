"""Counting what a watch passes over, and saying so without flooding its user."""

from collections import Counter
from time import monotonic

from tempoblocks.data.events import plural
from tempoblocks.errors import notify

QUIET_SECONDS = 60

BAD = ("row", "Skipped {} that could not be read")
LATE = ("row", "Skipped {} that came later than --lateness allows")
STRAY = ("row", "Skipped {} dated far ahead of the others")
MISDATED = ("row", "Went back in time after {} dated too far ahead")
UNSEEN = ("node", "Placed {} that the model had not seen")
Cause = tuple[str, str]


class Tally:
    """Reports the first of each cause at once, then the total so far each minute, and at the end."""

    def __init__(self) -> None:
        self.counts: Counter[Cause] = Counter()
        self._unreported: dict[Cause, str] = {}
        self._reported_at: dict[Cause, float] = {}

    def add(self, cause: Cause, number: int, example: str) -> None:
        self.counts[cause] += number
        self._unreported[cause] = example

    def report(self, *, final: bool = False) -> None:
        for cause in list(self._unreported):
            if (
                final
                or cause not in self._reported_at
                or monotonic() > self._reported_at[cause] + QUIET_SECONDS
            ):
                noun, sentence = cause
                self._reported_at[cause], example = monotonic(), self._unreported.pop(cause)
                total = sentence.format(plural(self.counts[cause], noun))
                notify(f"{total}{' in all' if final else ' so far'} ({example}).")
