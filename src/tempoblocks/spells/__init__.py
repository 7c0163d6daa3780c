"""Membership over time: nodes that join, leave and move, and groups that are born and end."""
