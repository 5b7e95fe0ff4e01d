"""Queues in evaluations, reports and commands."""
