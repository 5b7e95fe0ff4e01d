"""What the solvers need to know of an objective: its terms, the gap to prove, and a cell's weighted rate."""
