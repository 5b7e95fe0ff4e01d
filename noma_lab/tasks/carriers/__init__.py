"""Several carriers in evaluations, reports and commands."""
