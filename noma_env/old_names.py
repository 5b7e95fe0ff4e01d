"""Where each thing is now that a release's pickles or specs name by its module.

A key is as it was released, and never changes. When a thing moves, change its value.
"""

HOMES = {
    # Release 0.1.0
    "allocation:Allocation": "noma_env:Allocation",
    "env:NomaEnv": "noma_env.tasks.power_control.env:NomaEnv",
    "network:Network": "noma_env:Network",
    "observation:Report": "noma_env:Report",
    "physics:Cells": "noma_env.support.forwarding:Discarded",
    "propagation:Geometry": "noma_env.support.forwarding:Discarded",
    "recording:Recording": "noma_env:Recording",
    "scenario:Scenario": "noma_env:Scenario",
    "scenario:Station": "noma_env:Station",
    "scenario:Tier": "noma_env:Tier",
    "vector:NomaVectorEnv": "noma_env.tasks.power_control.env:NomaVectorEnv",
    # Release 0.2.0
    "channels.radio_map:RadioMap": "noma_env.channels.radio_map:RadioMap",
    "channels.recording:Recording": "noma_env:Recording",
    "channels.scenario:Scenario": "noma_env:Scenario",
    "channels.stations:Station": "noma_env:Station",
    "channels.stations:Tier": "noma_env:Tier",
    "channels.tasks:TaskKind": "noma_env.model.task:task_named",
    "environments.actions:ActionForm": "noma_env.environments.actions:ActionForm",
    "environments.carrier_actions:CarrierForm": "noma_env.tasks.carriers.actions:CarrierForm",
    "environments.carriers:CarrierEnv": "noma_env.tasks.carriers.env:CarrierEnv",
    "environments.carriers:CarrierVectorEnv": "noma_env.tasks.carriers.env:CarrierVectorEnv",
    "environments.queues:QueueEnv": "noma_env.tasks.queues.env:QueueEnv",
    "environments.queues:QueueVectorEnv": "noma_env.tasks.queues.env:QueueVectorEnv",
    "model.allocation:Allocation": "noma_env:Allocation",
    "model.carriers:MultiCarrierNetwork": "noma_env:MultiCarrierNetwork",
    "model.network:Network": "noma_env:Network",
    "model.objectives.base:SumRate": "noma_env.model.objectives.base:SumRate",
    "model.objectives.efficiency:EnergyEfficiency": "noma_env.model.objectives.efficiency:EnergyEfficiency",
    "model.objectives.fairness:MaxMin": "noma_env.model.objectives.fairness:MaxMin",
    "model.objectives.weighted:WeightedSumRate": "noma_env.model.objectives.weighted:WeightedSumRate",
    "model.observation:Report": "noma_env:Report",
}
