"""Fitting a large log: a sample to search, and exact passes over the blocks of all events to finish with."""
