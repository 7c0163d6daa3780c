"""The page behind `tempoblocks.report`."""
