"""Queues with deadlines: who is served now, and who can wait."""
