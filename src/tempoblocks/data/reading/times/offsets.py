"""Which zone to show dates in, when they were written with offsets from UTC."""

import polars as pl

from tempoblocks.data.reading.table import spread
from tempoblocks.data.zones import offset_name, offsets_at

PROBES = 10_000
_WRITTEN = (
    r"(?:^\d{9,}|(?::\d\d|\d{6})(?:[.,]\d+)?) ?(?:[AP]M ?)?(?:\d{4} )?(?:UTC|GMT)?([+-])([01]\d):?([0-5]\d)?"
)
# Only examples for a message: many zones have the same offsets as one of these.
_WELL_KNOWN = (
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles", "America/Sao_Paulo"),
    *("Europe/London", "Europe/Paris", "Europe/Helsinki", "Australia/Sydney", "Pacific/Auckland"),
)


def zone_to_show(text: pl.Series, micros: pl.Series) -> tuple[str, str | None]:
    """Return the offset that the dates share. If they have several, return UTC and a warning."""
    text, micros = spread(text, PROBES), spread(micros, PROBES)
    text, micros = text.filter(micros.is_not_null()), micros.drop_nulls()
    sign, hours, minutes = text.str.extract_groups(_WRITTEN).struct.unnest()
    written = 3600 * (sign + hours).cast(pl.Int64) + 60 * (sign + minutes.fill_null("0")).cast(pl.Int64)
    offsets = written.fill_null(0).to_numpy()
    if not offsets.any():
        return "UTC", None
    low, high = offset_name(int(offsets.min())), offset_name(int(offsets.max()))
    if low == high:
        return low, None
    seconds = (micros // 10**6).to_numpy()
    fitting = next((zone for zone in _WELL_KNOWN if (offsets_at(seconds, zone) == offsets).all()), None)
    advice = (
        f"{fitting} for local hours, or another zone with these offsets"
        if fitting
        else "with a zone for its local hours"
    )
    return "UTC", (
        f"the offsets vary from {low} to {high}, so results are in UTC, and not in the hours that were "
        f"written. Pass --timezone {advice}."
    )
