MATCH (node:Resilience {analysis_id: $id})
WHERE node:Asset OR node:AssetGroup
REMOVE node.contingency_rank, node.single_loss, node.worst_set_sizes, node.service_level, node.analysis_id,
       node:Critical:Degraded
