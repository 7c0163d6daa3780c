"""Moves that take a model out of a local optimum."""
