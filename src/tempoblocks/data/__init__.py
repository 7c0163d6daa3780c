"""The input: events as read, and the network that they make under the options."""
