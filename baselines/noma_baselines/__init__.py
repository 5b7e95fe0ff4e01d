"""Solvers for the multi-cell NOMA sum-rate problem.

The names in `__all__` are public, and submodules are internal.
"""

from noma_baselines import old_names
from noma_baselines.methods import solve
from noma_baselines.results.solution import Solution
from noma_baselines.tasks.power_control.paper.approximate import approximate_powers
from noma_baselines.tasks.power_control.paper.diagnosis import Diagnosis, diagnose
from noma_baselines.tasks.power_control.paper.linear_programs import fixed_order_min_power
from noma_baselines.tasks.power_control.paper.power_history import min_power_history
from noma_baselines.tasks.power_control.paper.sic_condition import dependent_pairs, sic_sufficient
from noma_baselines.tasks.power_control.task import METHODS
from noma_env.support.forwarding import forward_old_names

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

forward_old_names(__name__, old_names.HOMES, __all__)
