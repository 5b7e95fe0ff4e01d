"""Objectives: the value of a network's decision, and how each station splits its power to that end."""
