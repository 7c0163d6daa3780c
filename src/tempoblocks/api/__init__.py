"""The public functions: their signatures, their docstrings and their checks."""
