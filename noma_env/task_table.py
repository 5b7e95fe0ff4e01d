"""The tasks: the id of each one's environment, and where its `Task` is. The first is posed where no other is."""

TASKS = {
    "MultiCellNOMA-v0": "noma_env.tasks.power_control.task:POWER_CONTROL",
    "MultiCarrierNOMA-v0": "noma_env.tasks.carriers.task:CARRIERS",
    "QueuedNOMA-v0": "noma_env.tasks.queues.task:QUEUES",
}
