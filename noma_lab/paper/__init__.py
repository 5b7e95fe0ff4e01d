"""The paper's figures, its complexity table and its claims, measured again. `noma paper` runs them."""

PAPER_DRAWS = 10_000
