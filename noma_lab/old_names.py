"""Where each thing is now that a release's pickles name by its module.

A key is as it was released, and never changes. When a thing moves, change its value.
"""

from collections.abc import Sequence
from importlib.machinery import ModuleSpec

HOMES = {
    # Release 0.1.0
    "controllers:Repaired": "noma_lab.evaluation.controllers.kinds:Repaired",
    "folder:ResultsFolder": "noma_lab.studies.folder:ResultsFolder",
    "intervals:Estimate": "noma_lab.evaluation.intervals:Estimate",
    "intervals:Totals": "noma_env.support.forwarding:Discarded",
    "results:Evaluation": "noma_lab:Evaluation",
    "results:Score": "noma_lab:Score",
    # Release 0.2.0
    "comparing:Evaluation": "noma_lab:Evaluation",
    "evaluation.controllers.kinds:Repaired": "noma_lab.evaluation.controllers.kinds:Repaired",
    "evaluation.controllers.policies:Policy": "noma_lab.evaluation.controllers.policies:ObservationPolicy",
    "evaluation.controllers.policies:StationPolicies": "noma_lab.evaluation.controllers.policies:StationPolicies",
    "evaluation.decisions:Powers": "noma_lab:Powers",
    "evaluation.intervals:Estimate": "noma_lab.evaluation.intervals:Estimate",
    "evaluation.intervals:Means": "noma_env.support.forwarding:Discarded",
    "evaluation.intervals:Totals": "noma_env.support.forwarding:Discarded",
    "evaluation.scores:QueueScore": "noma_lab:QueueScore",
    "evaluation.scores:Score": "noma_lab:Score",
    "evaluation.scores:Scorecard": "noma_env.support.forwarding:Discarded",
    "evaluation.scores:_queue_quantities": "noma_env.support.forwarding:Discarded",
    "evaluation.scores:_rate_quantities": "noma_env.support.forwarding:Discarded",
    "evaluation.tally:Tally": "noma_env.support.forwarding:Discarded",
    "studies.folder:ResultsFolder": "noma_lab.studies.folder:ResultsFolder",
    "sweeping:Sweep": "noma_lab:Sweep",
}


class LazyForwarder:
    """The import finder for `HOMES`. It loads `noma_env`, and with it numba, only for a module that is listed."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        """Return how to import a listed module, or a folder above one."""
        if not any(f"noma_lab.{old}".replace(":", ".").startswith(f"{name}.") for old in HOMES):
            return None
        from noma_env.support.forwarding import Forwarder

        return Forwarder("noma_lab", HOMES).find_spec(name, path)
