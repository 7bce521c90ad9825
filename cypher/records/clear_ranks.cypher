UNWIND $rows AS key
MATCH (node:Resilience {key: key})
USING INDEX SEEK node:Resilience(key)
REMOVE node.contingency_rank, node.single_loss, node.worst_set_sizes, node.service_level, node.analysis_id,
       node:Critical:Degraded
