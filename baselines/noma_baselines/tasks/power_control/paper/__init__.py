"""The paper's own algorithms and tests."""
