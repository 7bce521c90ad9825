// The assets and groups on which an analysis's results stand.
MATCH (node:Resilience {analysis_id: $id})
WHERE node:Asset OR node:AssetGroup
RETURN collect(node.key) AS keys
