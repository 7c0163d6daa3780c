"""Events under the network options: which events and pairs count, and when the clock runs."""

from tempoblocks.data.network.building import build_network
from tempoblocks.data.network.network import SIDES, LeftOut, Network, node_table

__all__ = ["SIDES", "LeftOut", "Network", "build_network", "node_table"]
