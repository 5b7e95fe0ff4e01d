"""The paper's figures, its complexity table and its claims, measured again. `noma paper` runs them."""
