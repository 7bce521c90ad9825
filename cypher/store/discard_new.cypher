MATCH (node:ResilienceNew)
WITH node LIMIT $count
DETACH DELETE node
