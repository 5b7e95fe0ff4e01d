"""Solvers for the multi-cell NOMA sum-rate problem.

The names in `__all__` are public, and submodules are internal.
"""

from noma_baselines.approximate import approximate_powers
from noma_baselines.diagnosis import Diagnosis, diagnose
from noma_baselines.linear_programs import fixed_order_min_power
from noma_baselines.methods import METHODS, solve
from noma_baselines.power_history import min_power_history
from noma_baselines.sic_condition import dependent_pairs, sic_sufficient
from noma_baselines.solution import Solution

__all__ = [
    "METHODS",
    "Diagnosis",
    "Solution",
    "approximate_powers",
    "dependent_pairs",
    "diagnose",
    "fixed_order_min_power",
    "min_power_history",
    "sic_sufficient",
    "solve",
]
