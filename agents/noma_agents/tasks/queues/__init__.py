"""Agents that choose each user's power from the data that waits."""
