"""Solvers for the multi-cell NOMA sum-rate problem.

The names in `__all__` are public, and submodules are internal.
"""

from noma_baselines.diagnosis import Diagnosis, diagnose
from noma_baselines.methods import METHODS, solve
from noma_baselines.solution import Solution

__all__ = ["METHODS", "Diagnosis", "Solution", "diagnose", "solve"]
