"""What `noma solve` prints of a network of several carriers, where `diagnose` does not apply."""

from typing import Any

import numpy as np

from noma_baselines import Solution, solve
from noma_baselines.tasks.carriers.combining import excess_work
from noma_baselines.tasks.carriers.optimum import jspa_is_affordable
from noma_env import MultiCarrierNetwork
from noma_env.files.contents import Labels
from noma_lab.presentation.solutions import Facts, SolutionTables

_NO_ASSIGNMENT, _UNKNOWN = "no-assignment", "unknown"  # causes, beside those of `diagnose`


class CarrierTables(SolutionTables):
    """Adds each user's carrier."""

    @property
    def _is_assigned(self) -> bool:
        """Whether the method was given each user's carrier, and chose only the powers."""
        return self.options.get("carrier") is not None

    def check_solvable(self, network: MultiCarrierNetwork) -> None:
        if self.method == "jspa" and not self._is_assigned and not jspa_is_affordable(network):
            raise ValueError(
                f"jspa cannot search every assignment of this network: {excess_work(network)}. Add --method "
                "local, or fix each user's carrier, from 0, as in --method 'jspa:carrier=[0,1,1,0]'."
            )

    def facts(self, network: MultiCarrierNetwork, solution: Solution, labels: Labels) -> Facts:
        return super().facts(network, solution, labels) | {
            "carriers": list(labels.carriers),
            "users_per_carrier": network.users_per_carrier,
            "carrier": np.asarray(solution.carrier).tolist() if solution.feasible else None,
        }

    def _why_none(self, network: MultiCarrierNetwork) -> Facts:
        """Only a search of every assignment shows that a network is infeasible."""
        if not jspa_is_affordable(network):
            return {"status": "undecided", "cause": _UNKNOWN}
        # At such a size, `local` weighs every assignment too.
        has_searched = self.method in ("jspa", "local") and not self._is_assigned
        if not has_searched and solve(network, "local").feasible:
            return {"status": "not-found", "cause": "feasible"}
        return {"status": "infeasible", "cause": _NO_ASSIGNMENT}

    def _users(self, facts: Facts) -> list[int]:
        if not facts["feasible"]:
            return super()._users(facts)
        return np.lexsort((facts["order"], facts["carrier"], facts["cell"])).tolist()

    def _user_columns(self, facts: Facts) -> dict[str, list[Any]]:
        labels, carrier = facts["carriers"], facts["carrier"]
        named = [None if carrier is None else labels[carrier[user]] for user in self._users(facts)]
        return super()._user_columns(facts) | {"carrier": named}

    def _alpha(self, facts: Facts, user: int) -> float:
        return facts["alpha"][facts["carrier"][user]][facts["cell"][user]]

    def _flat_columns(self, facts: Facts) -> dict[str, list[Any]]:
        return super()._flat_columns(facts) | {
            "users_per_carrier": [facts["users_per_carrier"]] * len(facts["users"])
        }

    def _claims(self, facts: Facts) -> list[str]:
        value, *bounds = super()._claims(facts)
        scope = ["The carriers were given, so this is about the powers alone. Another assignment may do better."]
        return [value, *scope * self._is_assigned, *bounds]

    def _legend(self, facts: Facts) -> list[str]:
        return [
            f"α is the share of the carrier's budget, which is 1/{len(facts['carriers'])} of the station's. "
            "It is 0 where a station has no user.",
            "Order 0 is decoded first in its cell on that carrier. Rates count per hertz of the whole band.",
        ]

    def _exact_claim(self) -> str:
        return "These are the best powers." if self._is_assigned else super()._exact_claim()

    def _reasons(self, facts: Facts) -> list[str]:
        if facts["cause"] == "feasible":
            given = ["The network is feasible, but not with the given carriers. Leave them out."]
            return given if self._is_assigned else super()._reasons(facts)
        remedy = "Lower the minimum rates, or allow more users on a carrier with --users-per-carrier."
        if facts["users_per_carrier"] >= max(map(facts["cell"].count, set(facts["cell"]))):
            remedy = "Lower the minimum rates."
        if facts["cause"] == _NO_ASSIGNMENT:
            return [
                "The network is infeasible: no assignment of users to carriers meets every minimum rate within "
                f"the budgets, with at most {facts['users_per_carrier']} of a cell's users on a carrier.",
                remedy,
            ]
        return [
            f"{self.method} found no point that meets every minimum rate. There are too many assignments to try "
            "them all, so the network may still be feasible.",
            remedy if self.method == "local" and not self._is_assigned else "Try --method local.",
        ]
