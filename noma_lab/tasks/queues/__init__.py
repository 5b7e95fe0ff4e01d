"""Queues in evaluations, tables and commands."""
