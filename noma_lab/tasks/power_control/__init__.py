"""Power control in evaluations, tables and commands."""
