"""The (K, R) model for given groups: boundaries and rates together, exactly or within a proven bound."""

from tempoblocks.solvers.joint.pruning import MAX_EXACT_TICKS, Segmentation, segment_jointly

__all__ = ["MAX_EXACT_TICKS", "Segmentation", "segment_jointly"]
