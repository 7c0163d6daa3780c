"""The sufficient statistics of a log of any size, each summed in one pass over its chunks."""
