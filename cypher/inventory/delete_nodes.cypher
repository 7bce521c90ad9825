// Each index seek costs as much as the transaction has deleted so far, so every node is found before the first goes.
UNWIND $rows AS key
MATCH (node:Resilience {key: key})
USING INDEX SEEK node:Resilience(key)
WITH collect(node) AS nodes
UNWIND nodes AS node
DETACH DELETE node
