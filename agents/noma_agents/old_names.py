"""Where each thing is now that a release's pickles name by its module.

A key is as it was released, and never changes. When a thing moves, change its value.
"""

HOMES = {
    # Release 0.1.0
    "agent:Agent": "noma_agents:Agent",
    "dense:DensePolicy": "noma_agents.policies.dense:DensePolicy",
    "dense:SortedUsers": "noma_agents.policies.dense:SortedUsers",
    "graph:GraphPolicy": "noma_agents.policies.graph:GraphPolicy",
    "graph:_Move": "noma_agents.policies.graph:_Move",
    "layout:Layout": "noma_agents.policies.layout:Layout",
    # Release 0.2.0
    "storage.agent:Agent": "noma_agents:Agent",
    "policies.carriers:CarrierDensePolicy": "noma_agents.policies.carriers:CarrierDensePolicy",
    "policies.carriers:CarrierGraphPolicy": "noma_agents.policies.carriers:CarrierGraphPolicy",
    "policies.carriers:_Round": "noma_agents.policies.carriers:_Round",
    "policies.dense:DensePolicy": "noma_agents.policies.dense:DensePolicy",
    "policies.dense:DiscretePolicy": "noma_agents.policies.dense:DiscretePolicy",
    "policies.dense:SortedUsers": "noma_agents.policies.dense:SortedUsers",
    "policies.general:GeneralPolicy": "noma_agents.policies.general:GeneralPolicy",
    "policies.graph:GraphPolicy": "noma_agents.policies.graph:GraphPolicy",
    "policies.graph:_Move": "noma_agents.policies.graph:_Move",
    "policies.layout:Layout": "noma_agents.policies.layout:Layout",
    "policies.queue_dense:QueueDensePolicy": "noma_agents.policies.queue_dense:QueueDensePolicy",
    "policies.queue_prices:PricePolicy": "noma_agents.policies.queue_prices:PricePolicy",
    "policies.queue_prices:UserNetwork": "noma_agents.policies.queue_prices:UserNetwork",
}
