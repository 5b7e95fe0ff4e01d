"""The sections of docs/results.md, which results.py puts together."""
