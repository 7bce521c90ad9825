MATCH (node:Resilience)
WITH node ORDER BY node.key
RETURN collect(elementId(node)) AS ids
