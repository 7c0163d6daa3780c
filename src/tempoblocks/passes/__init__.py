"""Fitting a large log: a sample to search, and exact passes over the chunks of all events to finish with."""
