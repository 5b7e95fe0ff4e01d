"""Where the `Methods` of each task are, by the id of its environment."""

TASKS = {
    "MultiCellNOMA-v0": "noma_baselines.tasks.power_control.task:POWER_CONTROL_METHODS",
    "MultiCarrierNOMA-v0": "noma_baselines.tasks.carriers.task:CARRIER_METHODS",
    "QueuedNOMA-v0": "noma_baselines.tasks.queues.task:SCHEDULERS",
}
