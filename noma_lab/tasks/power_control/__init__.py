"""Power control in evaluations, reports and commands."""
