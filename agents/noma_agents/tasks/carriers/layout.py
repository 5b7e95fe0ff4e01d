"""The layout of a network with several carriers."""

from dataclasses import dataclass
from typing import Any

from noma_agents.policies.layout import REMEDY, NetworkLayout
from noma_env import MultiCarrierNetwork, Report
from noma_env.channels.recording import Source
from noma_env.support.arrays import FloatArray


@dataclass(frozen=True, kw_only=True)
class CarrierLayout(NetworkLayout):
    """Its observations have each link once for each carrier.

    Attributes:
        carriers: K, the number of carriers.
        users_per_carrier: the most users of a cell on one of them.
    """

    carriers: int
    users_per_carrier: int

    @staticmethod
    def _own_fields(source: Source) -> dict[str, Any]:
        return {"carriers": source.template.num_carriers, "users_per_carrier": source.template.users_per_carrier}

    @property
    def _links_shape(self) -> tuple[int, ...]:
        return 1 + self.long_term, self.carriers, self.num_cells, len(self.cell)

    def require(self, network: Any) -> None:
        super().require(network)
        served, found = (self.carriers, self.users_per_carrier), (network.num_carriers, network.users_per_carrier)
        if found != served:
            raise ValueError(f"The agent serves carriers and users_per_carrier of {served}, got {found}. {REMEDY}")

    def _report(self, facts: dict[str, Any], long_term: FloatArray | None, state: FloatArray) -> Report:
        return Report(MultiCarrierNetwork(**facts, users_per_carrier=self.users_per_carrier), long_term)
