"""Sequential convex programming for a fixed order: Algorithm 3, and its form with the SIC condition."""

from noma_baselines.tasks.power_control.paper.sequential.ascent import frpa_sequential, jrpa_sequential

__all__ = ["frpa_sequential", "jrpa_sequential"]
