"""Several carriers in evaluations, tables and commands."""
