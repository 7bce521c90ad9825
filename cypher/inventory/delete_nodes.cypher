UNWIND $rows AS key
MATCH (node:Resilience {key: key})
USING INDEX node:Resilience(key)
DETACH DELETE node
