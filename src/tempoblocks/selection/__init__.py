"""Choosing the timeline and the echoes of a model, and sweeps over its sizes."""
