"""Agents that choose each user's carrier."""
