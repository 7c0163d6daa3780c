"""The paper's question: do a few levels keep most of what a level for every segment gains?"""

import polars as pl

MOST = 0.9


def recurrence(table: pl.DataFrame) -> list[str]:
    """Answer for each R and K of a sweep that has both H = 1 and a larger H."""
    curves = table.sort("groups", "segments", "levels").group_by("groups", "segments", maintain_order=True)
    return [
        f"With R = {groups} and K = {segments}, {_conclusion(curve, segments)}"
        for (groups, segments), curve in curves
        if curve["levels"][0] == 1 < min(curve["levels"][-1], segments)
    ]


def _conclusion(curve: pl.DataFrame, segments: int) -> str:
    levels, gain = curve["levels"].clip(1, segments), curve["log_likelihood"] - curve["log_likelihood"][0]
    if gain[-1] <= 0 or curve["held_out"].arg_max() == 0:
        return "levels predict held-out pairs no better than one: the network shows no change."
    enough = int((gain >= MOST * gain[-1]).arg_true()[0])
    kept = (
        f"H = {levels[enough]} keeps {gain[enough] / gain[-1]:.0%} of what H = {levels[-1]} gains over H = 1"
    )
    if levels[-1] < segments:
        return f"{kept}. Sweep up to H = {segments} to see whether the network recurs."
    recurs = 2 * levels[enough] <= segments
    return f"{kept}: " + ("the network recurs." if recurs else "its segments mostly do not recur.")
