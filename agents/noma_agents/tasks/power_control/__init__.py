"""Agents that choose each station's α."""
