"""All that the project's other packages may use of `noma_env` beyond its public names.

They import no other submodule, which `make lint` checks. So whatever is not listed here can change freely, and
a change to what is listed needs a look at its users. These names are not public, and may change in any release.
"""

from noma_env.channels.presets import PRESETS
from noma_env.channels.recording import Source, observation_size, recording_of
from noma_env.channels.streams import Slot, draw_slot, open_stream
from noma_env.channels.tasks import TaskKind
from noma_env.environments.actions import (
    FORMS,
    LEVELS,
    MOST_DISCRETE_ACTIONS,
    MOST_LEVELS,
    ActionForm,
    action_form,
    level_shares,
)
from noma_env.environments.carrier_actions import CARRIER_FORMS, CarrierForm, carrier_form
from noma_env.environments.carriers import CarrierVectorEnv
from noma_env.environments.info import one_by_one
from noma_env.environments.keywords import Keywords, shows_keywords
from noma_env.environments.local_views import joint_action, local_links
from noma_env.environments.queues import QueueVectorEnv
from noma_env.environments.rendering import Scene, render_scene
from noma_env.environments.simulator import with_source
from noma_env.environments.tasks.power_control import PowerSimulator
from noma_env.environments.tasks.queues import split_by_backlog
from noma_env.environments.vector import NomaVectorEnv
from noma_env.files.contents import Labels
from noma_env.files.guards import FORMAT_VERSION
from noma_env.files.layout import flags
from noma_env.files.networks import load_with_contents
from noma_env.files.scenarios import scenario_text
from noma_env.files.sources import LONG_TERM_IS_TRUE, make_source
from noma_env.files.survey import MOST_ATTEMPTS, Attempt, attempts, list_variables
from noma_env.model.allocation import allocation_of
from noma_env.model.capped import pour, sinr_limits, split_capped
from noma_env.model.carrier_groups import Loadings, carrier_networks, loadings_of
from noma_env.model.carrier_splitting import score_carriers
from noma_env.model.carriers import assign_by_scores, checked_carrier
from noma_env.model.least_power import ROUNDING, fixed_point, raise_to_need
from noma_env.model.network import pack, pack_any, with_gain
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.objectives.efficiency import EnergyEfficiency
from noma_env.model.objectives.fairness import MaxMin, common_sinr
from noma_env.model.objectives.names import OBJECTIVES, ObjectiveLike, objective_for
from noma_env.model.objectives.sharing import SharedSurplus
from noma_env.model.objectives.weighted import Groups, WeightedSumRate, fill_weighted_targets, new_groups, pool_runs
from noma_env.model.observation import BOUND, CENTRE_DB, SCALE_DB, observation_box
from noma_env.model.orders import order_sequence
from noma_env.model.physics import (
    ALLOWANCE,
    LEAST_SNR,
    Cells,
    cell_growth,
    cell_need,
    copy_into,
    fill_floors,
    fill_need_weights,
    fill_table,
    measure_floors,
    sort_cell,
    sum_rate_at,
)
from noma_env.model.powers import outcome_of_rates, score_powers
from noma_env.model.queues import Service, serve
from noma_env.model.repairing import repair_draws
from noma_env.model.splitting import OPTIMAL_ORDER, Outcome
from noma_env.support.arrays import BoolArray, Float32Array, FloatArray, IntArray
from noma_env.support.atomic import atomic_write, if_writable, remove_partial_files, write_text
from noma_env.support.checks import (
    all_known,
    first_difference,
    flag,
    one_of,
    positive,
    real,
    real_array,
    require,
    whole,
)
from noma_env.support.compiled import FALSE, kernel, leaf
from noma_env.support.forwarding import Discarded, Forwarder, forward_old_names
from noma_env.support.kernel_cache import cache_folders, remove_outdated
from noma_env.support.limits import MAX_DRAWS, MAX_LINKS, check_size
from noma_env.support.locks import is_read_only, locked
from noma_env.support.seeds import controller_generator, evaluation_generator, sample_generator
from noma_env.support.units import from_db, from_dbm

__all__ = [
    "ALLOWANCE",
    "BOUND",
    "CARRIER_FORMS",
    "CENTRE_DB",
    "FALSE",
    "FORMAT_VERSION",
    "FORMS",
    "LEAST_SNR",
    "LEVELS",
    "LONG_TERM_IS_TRUE",
    "MAX_DRAWS",
    "MAX_LINKS",
    "MOST_ATTEMPTS",
    "MOST_DISCRETE_ACTIONS",
    "MOST_LEVELS",
    "OBJECTIVES",
    "OPTIMAL_ORDER",
    "PRESETS",
    "ROUNDING",
    "SCALE_DB",
    "SUM_RATE",
    "ActionForm",
    "Attempt",
    "BoolArray",
    "CarrierForm",
    "CarrierVectorEnv",
    "Cells",
    "Discarded",
    "EnergyEfficiency",
    "Float32Array",
    "FloatArray",
    "Forwarder",
    "Groups",
    "IntArray",
    "Keywords",
    "Labels",
    "Loadings",
    "MaxMin",
    "NomaVectorEnv",
    "ObjectiveLike",
    "Outcome",
    "PowerSimulator",
    "QueueVectorEnv",
    "Scene",
    "Service",
    "SharedSurplus",
    "Slot",
    "Source",
    "TaskKind",
    "WeightedSumRate",
    "action_form",
    "all_known",
    "allocation_of",
    "assign_by_scores",
    "atomic_write",
    "attempts",
    "cache_folders",
    "carrier_form",
    "carrier_networks",
    "cell_growth",
    "cell_need",
    "check_size",
    "checked_carrier",
    "common_sinr",
    "controller_generator",
    "copy_into",
    "draw_slot",
    "evaluation_generator",
    "fill_floors",
    "fill_need_weights",
    "fill_table",
    "fill_weighted_targets",
    "first_difference",
    "fixed_point",
    "flag",
    "flags",
    "forward_old_names",
    "from_db",
    "from_dbm",
    "if_writable",
    "is_read_only",
    "joint_action",
    "kernel",
    "leaf",
    "level_shares",
    "list_variables",
    "load_with_contents",
    "loadings_of",
    "local_links",
    "locked",
    "make_source",
    "measure_floors",
    "new_groups",
    "objective_for",
    "observation_box",
    "observation_size",
    "one_by_one",
    "one_of",
    "open_stream",
    "order_sequence",
    "outcome_of_rates",
    "pack",
    "pack_any",
    "pool_runs",
    "positive",
    "pour",
    "raise_to_need",
    "real",
    "real_array",
    "recording_of",
    "remove_outdated",
    "remove_partial_files",
    "render_scene",
    "repair_draws",
    "require",
    "sample_generator",
    "scenario_text",
    "score_carriers",
    "score_powers",
    "serve",
    "shows_keywords",
    "sinr_limits",
    "sort_cell",
    "split_by_backlog",
    "split_capped",
    "sum_rate_at",
    "whole",
    "with_gain",
    "with_source",
    "write_text",
]
