"""The drawings behind `tempoblocks.plots`."""
