"""The constants that decide which model is reported. docs/method.md puts each in its equation.

Those that only decide how hard a search tries are in `search/tuning.py`, and buffer sizes stand where they
are used.
`python -m benchmarks.ablation` repeats some fits without each of those that bear on small logs.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Policy:
    """Each field says what it trades. docs/benchmarks.md says on which logs they were set."""

    # Which sizes the data support.
    overdispersed: float = 1.25
    """The variance over the mean from which counts are not Poisson. Less gives pair effects to more logs."""
    significant: float = 6.0
    """The nats on unseen pairs by which finer groups must beat coarser ones. Less finds fainter groups."""
    least_share: float = 0.02
    """Where counts are not Poisson, the share of the gain so far that further groups or levels must add."""
    weight_dispersion: float = 2.0
    """The variance over the mean of the weights log2(1 + events). More shrinks small groups more."""

    steady: float = 0.8
    """The agreement on the finest groups below which a log with echoes gets pair effects after all."""

    # Which of the supported groups are reported.
    full_agreement: float = 0.95
    """The adjusted Rand index from which searches count as agreeing fully. More lets noise decide."""
    agreement_power: float = 2.5
    """Merit is the gain on unseen pairs times the agreement to this power. More gives coarser groups."""
    block_model_discount: float = 2 / 3
    """Scales the merit of groups that need a rate for each pair of them. Less favours communities."""
    most_groups: int = 128
    """No more are reported by default where counts are not Poisson, as tables by block grow fast."""

    # Spells.
    usual_silence: float = 0.75
    """The quantile of the nodes whose longest silence is taken as usual. More finds fewer absences."""
    mixture_margin: float = 0.5
    """The share of its penalty by which a move must beat a steady mixture of the two groups."""
    contradiction: float = 1.5
    """How many times the model's gain the groups of a part of the log must reach, to contradict it."""
    alike: float = 0.1
    """Two groups are one in an era if they differ by less than this share of what they do in the other."""


POLICY = Policy()
