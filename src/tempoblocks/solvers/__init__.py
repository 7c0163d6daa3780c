"""The exact steps: the best groups for given rates, and the best segments."""
