"""The steps of the fit as passes over all events, for a model that was found on a sample or on sums."""
