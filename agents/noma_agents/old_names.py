"""Where each thing is now that a release's pickles name by its module.

A key is as it was released, and never changes. When a thing moves, change its value.
"""

HOMES = {
    # Release 0.1.0
    "agent:Agent": "noma_agents:Agent",
    "dense:DensePolicy": "noma_agents.tasks.power_control.dense:DensePolicy",
    "dense:SortedUsers": "noma_agents.tasks.power_control.dense:SortedUsers",
    "graph:GraphPolicy": "noma_agents.tasks.power_control.graph:GraphPolicy",
    "graph:_Move": "noma_agents.tasks.power_control.graph:_Move",
    "layout:Layout": "noma_agents.policies.layout:NetworkLayout",
    # Release 0.2.0
    "storage.agent:Agent": "noma_agents:Agent",
    "policies.carriers:CarrierDensePolicy": "noma_agents.tasks.carriers.policies:CarrierDensePolicy",
    "policies.carriers:CarrierGraphPolicy": "noma_agents.tasks.carriers.policies:CarrierGraphPolicy",
    "policies.carriers:_Round": "noma_agents.tasks.carriers.policies:_Round",
    "policies.dense:DensePolicy": "noma_agents.tasks.power_control.dense:DensePolicy",
    "policies.dense:DiscretePolicy": "noma_agents.tasks.power_control.dense:DiscretePolicy",
    "policies.dense:SortedUsers": "noma_agents.tasks.power_control.dense:SortedUsers",
    "policies.general:GeneralPolicy": "noma_agents.tasks.power_control.general:GeneralPolicy",
    "policies.graph:GraphPolicy": "noma_agents.tasks.power_control.graph:GraphPolicy",
    "policies.graph:_Move": "noma_agents.tasks.power_control.graph:_Move",
    "policies.layout:Layout": "noma_agents.policies.layout:NetworkLayout",
    "policies.queue_dense:QueueDensePolicy": "noma_agents.tasks.queues.policies:QueueDensePolicy",
    "policies.queue_prices:PricePolicy": "noma_agents.tasks.queues.prices:PricePolicy",
    "policies.queue_prices:UserNetwork": "noma_agents.tasks.queues.prices:UserNetwork",
}
