"""Solvers for several carriers: they choose who shares with whom, and solve each carrier as an ordinary network."""
